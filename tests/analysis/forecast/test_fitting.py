import numpy as np
import pytest

from agent.analysis.forecast.fitting import Panel, fit_expansion
from agent.analysis.forecast.prior import fit_prior
from agent.detect.wear.past import Readings
from benchmarks._fleets import nonlinear_wear, steady_wear


def panel_of(paths):
    units, steps = paths.shape
    first = np.zeros(units, dtype=np.intp)
    return Panel(np.arange(steps, dtype=float), paths.T, first, first + steps - 1)


@pytest.fixture(scope="module")
def paths():
    random = np.random.default_rng(1)
    return steady_wear(random, 400, 5) + random.normal(0, 1, (400, 1))


@pytest.fixture(scope="module")
def prior(paths):
    return fit_prior(panel_of(paths), 5)


def test_the_full_linear_expansion_is_the_ldl_factorisation_of_the_covariance(paths, prior):
    root = np.linalg.cholesky(np.cov(paths.T))
    assert prior.mean == pytest.approx(paths.mean(axis=0))
    assert prior.root / prior.root.diagonal() == pytest.approx(root / root.diagonal(), abs=1e-5)
    # Residuals of units left out are larger by about terms / units.
    assert prior.root.diagonal() == pytest.approx(root.diagonal(), rel=0.02)


def test_polynomial_coefficients_are_uncorrelated_with_each_power_of_the_past():
    paths = nonlinear_wear(np.random.default_rng(2), 400, 2)
    step = fit_expansion(panel_of(paths), 2, 1).steps[1]
    coefficients = paths[:, 1] - step.predict(paths.T[:1, None, :])[0]
    for power in (1, 2):  # the ridge leaves a trace
        assert abs(np.corrcoef(coefficients, paths[:, 0] ** power)[0, 1]) < 0.001
    assert coefficients.std() == pytest.approx(0.05, rel=0.11)  # three standard errors


def test_noisy_readings_give_the_past_of_the_joint_expansion(prior):
    values, noise = np.array([0.5, 2.5, 2.0, 4.5]), 0.7
    readings = Readings(np.arange(4.0), values, np.ones(4))
    drawn = prior.draw_past(readings, noise, 6, 40_000, np.random.default_rng(3))
    covariance = prior.root @ prior.root.T
    gain = covariance[:, :4] @ np.linalg.inv(covariance[:4, :4] + noise**2 * np.eye(4))
    # Four standard errors of 40,000 draws.
    expected = prior.mean + gain @ (values - prior.mean[:4])
    assert drawn.mean(axis=1) == pytest.approx(expected, abs=0.02)
    assert np.cov(drawn) == pytest.approx(covariance - gain @ covariance[:4], abs=0.025)


def test_a_held_out_fit_owes_nothing_to_its_own_unit(paths):
    few, spoilt = paths[:15], paths[:15].copy()
    spoilt[0, 3] += 50
    past = few.T[:3, :1, None]
    before, after = (fit_expansion(panel_of(p), 1, 2).held_out[3] for p in (few, spoilt))
    assert after.predict(past)[0] == pytest.approx(before.predict(past)[0], abs=1e-5)
    assert after.predict(past)[1] != pytest.approx(before.predict(past)[1], abs=0.1)


def test_a_polynomial_goes_on_straight_beyond_the_fleet():
    step = fit_expansion(panel_of(nonlinear_wear(np.random.default_rng(4), 100, 2)), 3, 1).steps[1]
    far = step.predict(np.array([10.0, 20, 30]).reshape(1, 1, 3))[0]
    assert far[2] - far[1] == pytest.approx(far[1] - far[0])


def test_a_large_fleet_keeps_a_bounded_picture_of_its_coefficients():
    step = fit_expansion(panel_of(steady_wear(np.random.default_rng(5), 1500, 2)), 1, 1).steps[1]
    assert step.residuals.size == 500
    assert step.residuals.std() == pytest.approx(np.hypot(0.25, 0.3), rel=0.06)  # 3 errors
