import numpy as np
import pytest
from scipy import stats

from agent.analysis.continuity.sequential import SequentialTest, lower_bound


@pytest.mark.parametrize(
    ("confidence", "accept", "reject"), [(0.6, 1.622, -3.584), (0.9, 4.394, -4.394)]
)
def test_the_lines_are_walds(confidence, accept, reject):
    test = SequentialTest(1.0, confidence)
    assert test.accept_at([0, 1]) == pytest.approx([accept, accept + 1.386], abs=1e-3)
    assert test.reject_at([0, 1]) == pytest.approx([reject, reject + 1.386], abs=1e-3)


def test_the_first_line_reached_decides():
    test = SequentialTest(1.0, 0.6)
    assert test.decide(np.array([]), 1.6) == ("continue", 0, 1.6)
    assert test.decide(np.array([1.7, 1.8, 1.8, 1.8, 1.8]), 2)[:2] == ("accept", 0)
    assert test.decide(np.array([0.1, 0.2, 0.5]), 100) == ("reject", 3, 0.5)
    assert test.decide(np.array([0.1, 0.2, 0.6]), 100)[:2] == ("accept", 3)


@pytest.mark.parametrize(("mtbo", "wrong", "risk"), [(1, "accept", 0.4), (2, "reject", 0.1)])
def test_the_risks_are_kept(mtbo, wrong, risk):
    logs = np.random.default_rng(1).exponential(mtbo, (4000, 100)).cumsum(axis=1)
    verdicts = [SequentialTest(1.0, 0.6).decide(log, log[-1]).verdict for log in logs]
    # Three standard errors above; a rejection overshoots its line, so its risk is lower.
    assert 0.6 * risk < verdicts.count(wrong) / 4000 < risk + 3 * (risk * (1 - risk) / 4000) ** 0.5


@pytest.mark.parametrize("outages", [0, 1, 12])
def test_the_lower_bound_is_the_chi_squared_one(outages):
    assert lower_bound(outages, 9000, 0.9) == pytest.approx(
        18_000 / stats.chi2.ppf(0.9, 2 * outages + 2)
    )
