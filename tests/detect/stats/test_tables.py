import math
import re
import shutil

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from agent.calibrate.cusum_runs import exact_run_lengths
from agent.calibrate.trend_runs import simulate_waits
from agent.core.errors import AgentError, InputError
from agent.detect.stats import tables

# Reference values, computed apart from this project. d: (H, N_del) at each of these N_fa.
FAILURES = (5, 10, 30, 100, 1000, 10_000)
CUSUM_REFERENCE = {
    1.25: ((0.214, 0.383, 0.765, 1.388, 3.147, 5.321), (3.96, 7.13, 16.69, 36.70, 106.07, 198.8)),
    1.5: ((0.365, 0.627, 1.193, 2.034, 4.067, 6.320), (3.34, 5.65, 11.68, 21.94, 49.22, 80.33)),
    2: ((0.562, 0.900, 1.649, 2.648, 4.826, 7.109), (2.64, 4.16, 7.60, 12.53, 23.68, 35.48)),
    3: ((0.740, 1.082, 2.009, 3.106, 5.352, 7.646), (1.98, 2.97, 4.89, 7.37, 12.54, 17.85)),
}
SAMPLES = (1e3, 1e4, 1e5)
TREND_REFERENCE = {
    ("linear", 20): (13.61, 23.10, 35.16),
    ("linear", 60): (8.99, 15.01, 21.19),
    ("linear", 200): (5.91, 11.50, 16.68),
    ("two_segment", 20): (9.49, 15.72, 23.66),
    ("two_segment", 60): (5.97, 9.45, 13.00),
    ("two_segment", 200): (4.02, 7.24, 10.23),
}
# This one reference threshold is low: 15,000 plain runs, by a program that shares nothing with
# this project, lasted 93,750 ± 760 samples.
REMEASURED = {("linear", 200): (1e3, 1e4, 93_750)}

factors = st.floats(*tables.D_RANGE)
models = st.sampled_from(list(tables.REGRESSORS))
windows = st.integers(*tables.WINDOW_RANGE)
shares = st.floats(0, 1)


def along(bounds, share):
    least, most = bounds
    return least * (most / least) ** share


@pytest.mark.parametrize("d", CUSUM_REFERENCE)
def test_cusum_gives_the_reference_values(d):
    thresholds, delays = CUSUM_REFERENCE[d]
    designs = [tables.cusum_for_run_length(d, failures) for failures in FAILURES]
    # The reference has H to ±0.002, and delays of three digits.
    assert [design.threshold for design in designs] == pytest.approx(thresholds, abs=0.002)
    assert [design.failures_to_detect for design in designs] == pytest.approx(delays, rel=0.005)


def test_efficiency_is_the_false_alarm_interval_over_the_delay():
    assert tables.cusum_for_run_length(2, 100).efficiency == pytest.approx(200 / 12.53, rel=1e-3)


@settings(max_examples=60)
@given(factors, shares)
def test_cusum_is_within_half_a_percent_of_the_equation_between_grid_points(d, share):
    design = tables.cusum_for_run_length(d, along(tables.cusum_range(d), share))
    threshold = np.array([design.threshold])
    exact = [exact_run_lengths(d, factor, threshold)[0] for factor in (1, d)]
    stated = [design.failures_to_false_alarm, design.failures_to_detect]
    assert stated == pytest.approx(exact, rel=0.005)


@given(factors, shares)
def test_a_cusum_threshold_gives_back_its_run_length(d, share):
    asked = along(tables.cusum_range(d), share)
    threshold = tables.cusum_for_run_length(d, asked).threshold
    assert threshold > 0
    found = tables.cusum_for_threshold(d, threshold).failures_to_false_alarm
    # The least run length is known in closed form, which the table meets only as interpolated.
    assert found == pytest.approx(asked, rel=1e-4)


@pytest.mark.parametrize(("model", "window"), TREND_REFERENCE)
def test_trend_thresholds_give_the_reference_run_lengths(model, window):
    runs = [tables.trend_run_length(model, window, f) for f in TREND_REFERENCE[model, window]]
    # The reference was simulated too, and is good to ±5 %.
    assert runs == pytest.approx(REMEASURED.get((model, window), SAMPLES), rel=0.05)


@pytest.mark.parametrize(
    ("model", "window", "samples"),
    [("linear", 11, 777), ("linear", 135, 700), ("two_segment", 27, 1500)],
)
def test_trend_thresholds_hold_between_grid_points(model, window, samples):
    level = tables.evidence_of_f(model, window, tables.trend_threshold(model, window, samples))
    rng = np.random.default_rng(1)
    waits = simulate_waits(model, window, np.array([level]), 1, rng, 8000 * samples // window)
    # 8,000 runs have a standard error of about 1.5 %.
    assert waits[0] + window - 1 == pytest.approx(samples, rel=0.05)


@given(models, windows, shares)
def test_a_trend_threshold_gives_back_its_run_length(model, window, share):
    asked = along(tables.trend_range(window), share)
    threshold = tables.trend_threshold(model, window, asked)
    assert tables.trend_run_length(model, window, threshold) == pytest.approx(asked)


@given(models, windows)
def test_rarer_false_alarms_need_a_higher_trend_threshold(model, window):
    runs = np.geomspace(*tables.trend_range(window), 100)
    assert (np.diff([tables.trend_threshold(model, window, run) for run in runs]) > 0).all()


@pytest.mark.parametrize(
    ("look_up", "arguments", "possible"),
    [
        (tables.cusum_for_run_length, (2, 1.99), "2 to 1,000,000 failures"),
        (tables.cusum_for_run_length, (2, 1.001e6), "2 to 1,000,000 failures"),
        (tables.cusum_for_run_length, (2, math.nan), "2 to 1,000,000 failures"),
        (tables.cusum_for_run_length, (1, 100), "d from 1.1 to 10"),
        (tables.cusum_for_run_length, (10.1, 100), "d from 1.1 to 10"),
        (tables.cusum_for_threshold, (2, 0), "above 0 and at most 11.7"),
        (tables.cusum_for_threshold, (2, 12), "above 0 and at most 11.7"),
        (tables.trend_threshold, ("linear", 60, 119), "120 to 10,000,000,000 samples"),
        (tables.trend_threshold, ("linear", 60, math.inf), "120 to 10,000,000,000 samples"),
        (tables.trend_threshold, ("linear", 9, 1000), "10 to 10,000"),
        (tables.trend_threshold, ("linear", 10_001, 1e6), "10 to 10,000"),
        (tables.trend_threshold, ("cubic", 60, 1000), "linear and two_segment"),
        (tables.trend_run_length, ("linear", 60, 1000), "the threshold can be"),
        (tables.trend_run_length, ("linear", 60, 0.1), "the threshold can be"),
    ],
)
def test_what_lies_outside_is_refused_with_what_is_possible(look_up, arguments, possible):
    with pytest.raises(InputError, match=possible):
        look_up(*arguments)


def test_the_least_value_that_a_refusal_names_is_accepted():
    with pytest.raises(InputError) as refusal:
        tables.cusum_for_run_length(3, 1)
    least = float(re.search(r"every ([\d.]+) to", str(refusal.value))[1])
    assert least == pytest.approx(1 / (1 - 3**-0.5), abs=0.001)
    assert tables.cusum_for_run_length(3, least).threshold > 0


@pytest.mark.parametrize(
    "damage",
    [
        lambda lines: [],
        lambda lines: lines[: len(lines) // 2],
        lambda lines: lines[:-20],
        lambda lines: lines[:100] + lines[101:],
        lambda lines: [*lines[:100], lines[101], lines[100], *lines[102:]],
        lambda lines: [*lines[:100], lines[100][:9], *lines[101:]],
        lambda lines: [line.replace("threshold", "h") for line in lines],
    ],
    ids=["empty", "half", "no end", "row missing", "rows swapped", "row cut", "column missing"],
)
def test_a_damaged_table_is_refused_with_its_cure(tmp_path, damage):
    shutil.copytree(tables.SHIPPED, tmp_path, dirs_exist_ok=True)
    for path in tmp_path.glob("*.csv"):
        path.write_text("\n".join(damage(path.read_text().splitlines())))
    with pytest.raises(AgentError, match=r"cusum\.csv.*calibrate tables --out"):
        tables.cusum_for_run_length(2, 100, tmp_path)
    with pytest.raises(AgentError, match=r"trend\.csv.*calibrate tables --out"):
        [tables.trend_threshold(model, 60, 1000, tmp_path) for model in tables.REGRESSORS]


@pytest.mark.parametrize("name", [tables.CUSUM_FILE, tables.TREND_FILE])
def test_each_table_says_how_it_was_made(name):
    text = (tables.SHIPPED / name).read_text()
    assert all(f"# {note}: " in text for note in ("command", "seed", "accuracy", "check"))
    rows = [line for line in text.splitlines() if not line.startswith("#")][1:]
    assert all(f"# method {row.rpartition(',')[2]}: " in text for row in rows)
