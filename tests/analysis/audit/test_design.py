import numpy as np
import pytest

from agent.analysis.audit.design import ErrorRates, design_test, detection_curves
from agent.analysis.audit.likelihood import ChangeHypothesis, LogShape, theta_moments
from agent.analysis.audit.lindley import ExactNullDistribution
from agent.analysis.audit.simulation import simulate

DOUBLING = ChangeHypothesis(mtbf_seconds=1.0, factor=2.0)


@pytest.mark.parametrize(
    ("k", "mean", "variance"),
    [
        (3, -1.73, 28.5),
        (10, 0.42, 21.5),
        (17, 2.57, 14.5),
        (25, 5.02, 6.5),
        (33, 3.48, 4.5),
        (40, 2.12, 2.75),
        (50, 0.19, 0.25),
    ],
)
def test_moments_of_theta_match_the_reference(k, mean, variance):
    assert theta_moments(LogShape(50), 2, 25, k) == pytest.approx((mean, variance), abs=0.005)


@pytest.mark.parametrize(
    ("alpha", "threshold", "detection"),
    [(0.05, 2.745, 0.911), (0.028, 3.315, 0.867), (0.01, 4.315, 0.762)],
)
def test_thresholds_and_detection_match_the_reference(alpha, threshold, detection):
    design = design_test(DOUBLING, LogShape(50), ErrorRates(alpha, at=25), 1)
    assert design.threshold == pytest.approx(threshold, abs=0.02)  # the reference's own accuracy
    assert design.alpha == pytest.approx(alpha, rel=1e-6)
    # Three standard errors of 20,000 runs.
    assert design.typical_detection == pytest.approx(detection, abs=0.01)


def test_a_threshold_from_beta_is_given_its_true_alpha():
    design = design_test(DOUBLING, LogShape(50), ErrorRates(beta=0.1, at=25), 1)
    assert design.threshold == pytest.approx(1.756, abs=0.002)
    assert design.alpha == pytest.approx(0.137, abs=0.001)


def test_beta_is_met_when_the_mtbf_is_unknown():
    design = design_test(ChangeHypothesis(factor=3.0), LogShape(40), ErrorRates(beta=0.2, at=20), 1)
    assert design.typical_detection == pytest.approx(0.8, abs=0.01)  # three standard errors


@pytest.mark.parametrize("factor", [0.1, 0.5, 1.2, 5.0])
@pytest.mark.parametrize("shape", [LogShape(3), LogShape(30), LogShape(30, has_tail=True)])
def test_the_exact_law_agrees_with_simulation(factor, shape):
    threshold = ExactNullDistribution(factor, shape).threshold(0.05)
    healthy = simulate(ChangeHypothesis(1.0, factor), shape, 100_000, seed=3)
    assert (healthy >= threshold).mean() == pytest.approx(0.05, abs=0.0025)  # 3.6 standard errors


def test_detection_starts_at_alpha_and_grows_with_the_size_and_age_of_the_change():
    curves = detection_curves(design_test(DOUBLING, LogShape(30), ErrorRates(), 1))
    assert curves.by_factor[0] == pytest.approx(0.05, abs=0.012)  # 3.5 standard errors
    assert (np.diff(curves.detection, axis=1) >= 0).all()
    assert (np.diff(curves.by_change) <= 0).all()
    assert curves.by_factor[-1] > 0.99
