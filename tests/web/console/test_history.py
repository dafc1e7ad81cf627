"""History and the log, from a store that the real engine wrote."""

import math
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from agent.core.durations import DAY, HOUR
from agent.core.stamps import parse_stamp
from agent.detect.site import load_site
from agent.web.console import summary
from agent.web.console.buckets import COUNT, HIGH, LOW, MEAN, TIME, as_buckets, thinned
from agent.web.console.event_log import LogFilter, site_log
from agent.web.console.history import history
from agent.web.console.kind_history import Window
from agent.web.console.local_site import LocalSite
from agent.web.console.sparklines import sparklines
from tests.rig import NOW, TEMP, TX, minutes

WEAR = Path(__file__).parents[3] / "config/wear"


def local(rig):
    return LocalSite(rig.config, load_site(rig.config))


def read(site, name, start=-math.inf, end=math.inf, points=1000):
    return history(site, name, Window(start, end, points))


@given(
    st.lists(st.tuples(st.floats(1e9, 2e9), st.floats(-1e100, 1e100)), min_size=1),
    st.integers(1, 9),
)
def test_thinning_keeps_the_extremes_the_count_and_the_order(readings, most):
    values = [value for _, value in readings]
    thin = thinned(as_buckets([(t, v, v, v, 1) for t, v in sorted(readings)]), most)
    assert len(thin) <= most
    assert (thin[:, LOW].min(), thin[:, HIGH].max()) == (min(values), max(values))
    assert thin[:, COUNT].sum() == len(readings)
    assert all(np.diff(thin[:, TIME]) >= 0)
    assert all((thin[:, LOW] <= thin[:, MEAN]) & (thin[:, MEAN] <= thin[:, HIGH]))


def test_any_range_at_any_size_has_exactly_the_extremes_of_its_readings(rig, monkeypatch):
    monkeypatch.setattr(summary, "_ROWS_A_QUERY", 700)
    monkeypatch.setattr(summary, "_MOST_BUCKETS", 10)
    monkeypatch.setattr(summary, "_FEWEST_BUCKETS", 40)
    rng, first = np.random.default_rng(1), NOW - 5 * DAY + 7
    values = rng.normal(20, 1, 6000).round(3)
    values[1234] = 79
    readings = minutes(values.tolist(), first)
    rig.start(TEMP).send("p/1/temp", *readings[:3000])
    site = local(rig)
    assert max(read(site, "temp", points=3)["high"]) == 79
    rig.send("p/1/temp", *readings[3000:])
    assert read(site, "temp", points=10_000)["mean"] == values.tolist()
    assert read(site, "temp", points=1)["mean"] == pytest.approx([values.mean()])
    for points in rng.choice([1, 5, 20, 300], 40):
        start, end = sorted(rng.integers(0, 6000, 2).tolist())
        found = read(site, "temp", first + 60 * start, first + 60 * end, int(points))
        inside = values[start : end + 1]
        assert len(found["time"]) <= points
        assert (min(found["low"]), max(found["high"])) == (inside.min(), inside.max())


def test_what_has_been_pruned_is_no_longer_drawn(rig):
    rig.start(TEMP, extra="store: {keep: 1d}")
    rig.send("p/1/temp", *minutes([70] + [20] * 4000, NOW - 3 * DAY))
    site = local(rig)
    assert max(read(site, "temp", points=5)["high"]) == 70
    rig.prune()
    assert max(read(site, "temp", points=5)["high"]) == 20


def test_before_the_agent_has_made_a_store_there_is_nothing(rig):
    rig.start(TEMP).close()
    rig.path.unlink()
    assert read(local(rig), "temp")["time"] == []
    assert sparklines(local(rig)) == {}
    assert site_log(local(rig), LogFilter())["events"] == []


def test_a_sparkline_lies_between_its_limits_and_keeps_a_spike(rig):
    rig.start(TEMP.replace("{upper", "{lower: 0, upper"))
    rig.send("p/1/temp", *minutes([20] * 500 + [60] + [20] * 500))
    line = sparklines(local(rig))["temp"]
    assert (line["lower"], min(line["low"]), max(line["high"]), line["upper"]) == (0, 25, 75, 100)


def test_alarms_and_pauses_are_spans_and_the_log_says_who_did_what(rig):
    rig.start(TEMP, TX).send("p/1/temp", *minutes([20] * 5 + [95] * 5 + [20] * 50, NOW - HOUR))
    rig.command("pause", "temp", who="Olha", why="flight check", **{"for": "8h"})
    rig.wait(HOUR)
    rig.command("resume", "temp", who="Petro")
    site = local(rig)
    found = read(site, "temp")
    ((limit,), (pause,)) = found["alarms"], found["pauses"]
    assert (limit["alarm"], parse_stamp(limit["from"])) == (
        "limit",
        pytest.approx(NOW - 3300, abs=121),
    )
    assert limit["until"] > limit["from"]
    assert parse_stamp(pause["until"]) - parse_stamp(pause["from"]) == pytest.approx(HOUR, abs=1)

    def states(**wanted):
        return [event["state"] for event in site_log(site, LogFilter(**wanted))["events"]]

    assert states() == ["resumed", "paused", "cleared", "raised"]
    assert states(show="alarms") == ["cleared", "raised"]
    assert states(show="actions", text="OLHA") == ["paused"]
    assert states(detector="tx") == []
    assert site_log(site, LogFilter(most=1))["more"]


def test_the_cusum_worked_out_again_is_the_detectors_own(rig):
    times = [NOW - days * DAY for days in (300, 200, 20, 15, 9, 4, 1)]
    rig.start(TX).send("ils/tx1/failure", *({"time": time} for time in times))
    found = read(local(rig), "tx", end=NOW - 1 * DAY)
    assert [parse_stamp(failure["time"]) for failure in found["failures"]] == times
    assert found["mean"][-1] == rig.status()["detectors"]["tx"]["statistic"] > 2


def test_the_compensated_history_is_free_of_the_temperature_and_ends_as_the_detectors(rig):
    keys = "sample_every: 1h, window: 24, learn_for: 30d, false_alarm_every: 1y"
    rig.start(f"course: {{kind: drift, topic: m, {keys}, compensate: {{shelter: {{}}}}}}")
    rng, hours = np.random.default_rng(1), np.arange(1200)
    shelter = 10 + 5 * np.sin(hours * 2 * np.pi / 24) + 3 * np.sin(hours / 40)
    values = 0.2 * shelter + rng.normal(0, 0.05, len(hours))
    rows = zip((NOW - HOUR * (1200 - hours)).tolist(), values, shelter, strict=True)
    rig.send("m", *({"time": time, "value": v, "shelter": s} for time, v, s in rows))
    rig.engine.checkpoint_all()
    for points in (100, 5000):
        found = read(local(rig), "course", points=points)
        assert len(found["compensated"]) == len(found["time"])
        assert np.std(found["compensated"]) < 0.06 < 0.4 < np.std(found["mean"])
    own = rig.status()["detectors"]["course"]["compensated"]
    assert min(abs(value - own) for value in found["compensated"][-2:]) < 0.02


def test_a_wear_forecast_starts_at_the_newest_inspection_and_widens(rig):
    keys = f"age: hours, model: {WEAR / 'model.json'}, limits: {{lower: -3}}, horizon: 180d"
    rig.start(f"power: {{kind: wear, topic: w, {keys}}}")
    rows = [(0, 0), (4000, -0.5), (8000, -0.8)]
    rig.send("w", *({"time": NOW - DAY + age, "value": v, "hours": age} for age, v in rows))
    forecast = read(local(rig), "power")["forecast"]
    widths = np.subtract(forecast["p95"], forecast["p05"])
    assert (forecast["age"][0], forecast["p50"][0]) == (8000, pytest.approx(-0.8, abs=0.05))
    assert widths[-1] > 5 * widths[0] > 0
