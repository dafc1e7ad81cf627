import json
from pathlib import Path

import numpy as np
import pytest

from tests.detect.bench import drift, feed, raised, ramp, readings

CONFIG = Path(__file__).parents[2] / "config"
FAILURES = "kind: failure_rate\ntopic: t\nmtbf: 1000h\nfalse_alarm_every: 100000h"
DRIFT = "kind: drift\ntopic: t\nsample_every: 1min\nfalse_alarm_every: 100000min"


@pytest.fixture
def check(cli, tmp_path):
    """Checks a site whose one detector has these lines, from line 4 on."""

    def run(lines, *flags):
        path = tmp_path / "site.yaml"
        path.write_text("site: s\ndetectors:\n  x:\n    " + lines.replace("\n", "\n    ") + "\n")
        return cli("check", path, *flags)

    return run


def figures(result):
    return json.loads(result.stdout)["detectors"]["x"]


@pytest.mark.parametrize("name", ["first", "ils", "vor", "dme", "ndb"])
def test_the_examples_are_valid_and_draw_no_warning(cli, name):
    result = cli("check", CONFIG / f"{name}.yaml")
    assert (result.exit_code, result.stderr) == (0, "")
    assert "A false alarm comes every" in result.stdout


def test_a_failure_rate_detector_promises_the_exact_delay(check):
    promised = figures(check(FAILURES, "--json"))
    assert promised["threshold"] == pytest.approx(2.648, abs=0.002)
    assert promised["false_alarm_every_hours"] == 100_000
    assert promised["delay_hours"] == pytest.approx(12.53 * 500, rel=0.002)
    assert promised["efficiency"] == pytest.approx(200 / 12.53, rel=0.002)
    assert "twice as often, that is noticed after about 12.5 failures" in check(FAILURES).stdout


@pytest.mark.parametrize(
    ("lines", "hours", "tolerance"),
    [
        ("kind: failure_rate\ntopic: t\nmtbf: 1000h\nthreshold: 2.648", 100_000, 0.005),
        ("kind: drift\ntopic: t\nsample_every: 1h\nthreshold: 15.01", 10_000, 0.05),
    ],
)
def test_a_given_threshold_is_turned_into_its_interval(check, lines, hours, tolerance):
    every = figures(check(lines, "--json"))["false_alarm_every_hours"]
    assert every == pytest.approx(hours, rel=tolerance)


def test_the_stated_slope_is_found_within_a_window_nine_times_in_ten_or_more(check):
    slope = figures(check(DRIFT + "\nsigma: 1", "--json"))["slope_per_hour"] / 60

    def share_found(slope):
        runs = (readings(ramp(np.random.default_rng(seed), 60, slope, 60)) for seed in range(100))
        return np.mean([bool(raised(feed(build(), run), "drift")) for run in runs])

    def build():
        return drift(false_alarm_every="100000min")

    # Two standard errors below 0.9.
    assert share_found(slope) > 0.84 > share_found(0.6 * slope)


def test_it_says_what_a_drift_detector_will_not_do(check):
    assert "learns for 14 d" in check(DRIFT).stdout
    assert "no time left" in check(DRIFT).stdout
    assert "no risk alarm" in check(DRIFT + "\nlimits: {upper: 1}").stdout


def test_a_wildcard_that_would_mix_sensors_is_warned_of(check):
    assert "mixes the readings" in check(DRIFT.replace("topic: t", "topic: p/+/temp")).stderr
    assert check(FAILURES.replace("topic: t", "topic: p/+/failure")).stderr == ""


@pytest.mark.parametrize(
    ("lines", "line", "words"),
    [
        (FAILURES.replace("1000h", "1000"), 6, ["mtbf", "unit"]),
        (FAILURES.replace("100000h", "1h"), 7, ["false_alarm_every", "ask for"]),
        (FAILURES + "\ntheta0: 1e-3/h", 8, ["theta0", "mtbf"]),
        (FAILURES + "\nd: 20", 8, [".d", "10"]),
        (FAILURES + "\nunit: 2", 8, ["unit", "units"]),
        (FAILURES + "\ntopic: u", 8, ["topic"]),
        (FAILURES.replace("failure_rate", "failures"), 4, ["kind", "failure_rate"]),
        (DRIFT.replace("100000min", "1h"), 7, ["false_alarm_every", "ask for"]),
        (DRIFT.replace("topic: t", "topic: a/#/b"), 5, ["topic", "wildcard"]),
        (DRIFT + "\nsigma: nan", 8, ["sigma"]),
        (DRIFT + "\nsigma: 1\nlearn_for: 14d", 9, ["sigma", "learn_for"]),
        (DRIFT + "\nlearn_for: 1h", 8, ["learn_for", "3 windows"]),
        (DRIFT + "\nlimits: {lower: 2, upper: 1}", 8, ["lower", "swap"]),
        (DRIFT + "\nlimits: {upper: 1}\nnominal: 2", 9, ["nominal"]),
        (DRIFT + "\nmaintenance_time: {median: 8h}", 8, ["distribution", "lognormal"]),
        (DRIFT + "\nmaintenance_time: []", 8, ["maintenance_time", "give at least 1"]),
        (
            "kind: wear\ntopic: t\nmodel: [a, b]\nlimits: {lower: 1}",
            6,
            ["model", "name of one file"],
        ),
        (DRIFT + "\nmaintenance_time: [5h, 9]", 8, ["maintenance_time", "unit"]),
    ],
)
def test_a_mistake_gets_file_line_key_and_cure(check, lines, line, words):
    result = check(lines)
    assert (result.exit_code, result.stdout) == (2, "")
    assert f"site.yaml:{line}:" in result.stderr
    assert [word for word in words if word not in result.stderr] == []


def test_the_report_has_a_plot_for_each_detector(cli, tmp_path):
    assert cli("check", CONFIG / "vor.yaml", "--report", tmp_path / "r.html").exit_code == 0
    page = (tmp_path / "r.html").read_text()
    assert "Delay against false alarms" in page
    assert "Slope found within one window" in page
