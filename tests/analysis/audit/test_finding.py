import json
import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from agent.analysis.audit import wording
from agent.analysis.audit.design import ErrorRates
from agent.analysis.audit.finding import Finding, TooShort, audit
from agent.analysis.audit.json_output import result_fields
from agent.analysis.audit.likelihood import ChangeHypothesis
from agent.core.events import finite_or_null
from agent.files.failures.intervals import Intervals
from benchmarks.audit import MODES, measured_alpha

UNKNOWN = ChangeHypothesis()


def run(seconds, question=UNKNOWN, tail=0.0):
    return audit(Intervals(np.array(seconds, dtype=float), None, tail), question, ErrorRates(), 1)


@pytest.mark.parametrize("mode", MODES)
@pytest.mark.parametrize("n", [10, 60])
def test_healthy_logs_are_called_changed_as_often_as_asked(mode, n):
    # A tenth of α is over three standard errors of the threshold and the count together.
    assert measured_alpha(MODES[mode], n, 0.05, 60_000) == pytest.approx(0.05, rel=0.1)


def test_the_statistic_is_the_largest_theta():
    times = np.random.default_rng(2).exponential(7.0, 30)
    theta = [(30 - k) * math.log(2) - times[k:].sum() / 10 for k in range(30)]
    found = run(times, ChangeHypothesis(10.0, 2.0))
    assert found.statistic == pytest.approx(max(theta))
    assert found.change_at == np.argmax(theta) + 1


def test_the_unit_of_time_does_not_matter_when_the_mtbf_is_unknown():
    times = np.random.default_rng(3).exponential(1, 20)
    assert run(times * 1e9).statistic == pytest.approx(run(times * 1e-3).statistic)


def test_the_confidence_set_and_intervals_hold_the_truth():
    random = np.random.default_rng(4)
    found = [run(random.exponential([3.0] * 30 + [1.0] * 30)) for _ in range(300)]
    # 90 % less three standard errors of 300 logs.
    assert np.mean([31 in f.confidence_set for f in found]) > 0.85
    assert np.mean([f.before.low < 3 < f.before.high for f in found]) > 0.85
    assert np.mean([f.after.low < 1 < f.after.high for f in found]) > 0.85


@pytest.mark.parametrize("zeros", [[0, 0, 0], [0]])
def test_zero_intervals_at_the_ends_are_not_a_change(zeros):
    ordinary = [2, 1, 4, 1, 3, 2, 6, 1, 2, 3]
    assert not run(zeros + ordinary + zeros).changed


def test_a_long_quiet_tail_is_an_improvement_with_a_lower_bound():
    found = run([10, 14, 6, 9, 12, 8, 11, 10], tail=500)
    assert (found.changed, found.worse, found.change_at) == (True, False, 9)
    assert (found.after.estimate, found.after.high) == (math.inf, math.inf)
    assert 100 < found.after.low < 500 / math.log(20) * 1.1


def test_a_quiet_tail_weakens_the_case_for_deterioration():
    times, question = [100] * 10 + [10] * 6, ChangeHypothesis(100.0, 2.0)
    assert run(times, question).changed
    assert not run(times, question, tail=200).changed


def test_one_direction_is_blind_to_the_other():
    improving = [1] * 20 + [10] * 20
    assert run(improving, ChangeHypothesis(direction="better")).changed
    assert not run(improving, ChangeHypothesis(direction="worse")).changed


def test_a_log_that_never_had_the_nominal_mtbf_changed_at_its_start():
    found = run([1, 2, 1, 1], ChangeHypothesis(mtbf_seconds=100.0))
    assert (found.changed, found.worse, found.change_at) == (True, True, 1)
    assert found.before.estimate == 100


def test_a_long_log_is_tested_on_fewer_points_but_dated_to_the_interval():
    found = run([5.0] * 3217 + [1.0] * 1783, ChangeHypothesis(factor=4.0))
    assert (found.changed, found.change_at) == (True, 3218)


@pytest.mark.parametrize("seconds", [[], [1, 2, 3, 4, 5], [0] * 10])
def test_a_log_too_short_to_judge_is_told_so(seconds):
    assert isinstance(run(seconds), TooShort)


@settings(max_examples=60)
@given(
    st.lists(st.sampled_from([0, 1e-3, 1, 50, 1e9]), min_size=7, max_size=7),
    st.sampled_from([0.0, 1e-3, 1e10]),
    st.sampled_from(list(MODES.values())),
)
def test_any_log_gets_an_answer(seconds, tail, question):
    found = run(seconds, question, tail)
    json.dumps(finite_or_null(result_fields(found)), allow_nan=False)
    if isinstance(found, Finding):
        assert math.isfinite(found.statistic)
        assert "nan" not in " ".join([wording.verdict(found), *wording.particulars(found)])
