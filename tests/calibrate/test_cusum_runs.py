import math

import numpy as np
import pytest

from agent.calibrate.cusum_runs import exact_run_lengths, simulate_run_lengths


@pytest.mark.parametrize("d", [1.1, 2, 10])
def test_a_vanishing_threshold_fires_at_the_first_short_interval(d):
    short = 1 - math.exp(-math.log(d) / (d - 1))
    assert exact_run_lengths(d, 1, np.zeros(1)) == pytest.approx(1 / short)


@pytest.mark.parametrize(
    ("d", "factor", "threshold"), [(1.1, 1, 0.6), (2, 1, 2.5), (2, 2, 7), (3, 1.5, 2), (10, 1, 2.4)]
)
def test_the_equation_agrees_with_simulation(d, factor, threshold):
    runs = simulate_run_lengths(d, factor, threshold, 40_000, np.random.default_rng(1))
    exact = exact_run_lengths(d, factor, np.array([threshold]))
    # The standard error is at most 0.5 %.
    assert runs.mean() == pytest.approx(exact[0], rel=0.02)
