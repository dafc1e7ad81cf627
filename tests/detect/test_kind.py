"""What must hold for every kind of detector. A new kind adds a line to `CASES`."""

import json

import numpy as np
import pytest

from agent.core.errors import AgentError
from agent.detect.registry import KINDS
from tests.detect.bench import ar1, drift, failure_rate, failures, feed, readings, restarted
from tests.detect.wear.bench import lives, wear

LIMITS = {"limits": {"lower": -30, "upper": 30}, "maintenance_time": "1h", "window": 20}


def excursions(rounds):
    """Each round is healthy, drifts past the limit, comes back, and has an outage."""
    rng = np.random.default_rng(0)
    shape = np.tile(np.r_[np.zeros(150), np.linspace(0, 35, 120), np.zeros(130)], rounds)
    inputs = readings(shape + ar1(rng, 0.3, len(shape)))
    return [(t + rng.uniform(-9, 9), y) for i, (t, y) in enumerate(inputs) if i % 400 < 380]


def fast_excursions(rounds):
    return [(t + lag, y + lag / 100) for t, y in excursions(rounds) for lag in (0, 14, 28)]


def bursts(rounds, kinds=("failure",)):
    rng = np.random.default_rng(0)
    hours = np.cumsum(rng.exponential(np.tile(np.repeat([200, 10], 50), rounds)))
    return [
        report._replace(unit=f"tx{i % 3}", kind=kinds[i % len(kinds)])
        for i, report in enumerate(failures(*hours.tolist()))
    ]


CASES = {
    "failure_rate": (lambda: failure_rate(merge_within="1h"), bursts),
    "failure_rate by status": (
        lambda: failure_rate(status={"down": "FAULT"}, units=3, mtbf="300h"),
        lambda rounds: bursts(rounds, ("down", "up")),
    ),
    "drift": (lambda: drift(**LIMITS), excursions),
    "drift, averaged": (lambda: drift(model="two_segment", **LIMITS), fast_excursions),
    "drift, learning": (lambda: drift(sigma=None, learn_for="2h", **LIMITS), excursions),
    "wear": (wear, lives),
}
every_case = pytest.mark.parametrize(("build", "inputs"), CASES.values(), ids=CASES)


def test_every_kind_has_a_case():
    assert {build().spec.kind for build, _ in CASES.values()} == {kind.name for kind in KINDS}


@every_case
def test_a_restart_after_any_input_changes_nothing(build, inputs):
    undisturbed, monitor, events = build(), build(), []
    expected = feed(undisturbed, inputs(2))
    for item in inputs(2):
        events += feed(monitor, [item])
        monitor = restarted(monitor)
    assert {event.state for event in expected} == {"raised", "cleared"}
    assert events == expected
    assert monitor.describe() == undisturbed.describe()


@every_case
def test_timers_between_inputs_change_nothing(build, inputs):
    monitor = build()
    for item in inputs(3):
        for ahead in (1000, 1, 0):
            monitor.detector.advance(item[0] - ahead)
        monitor.detector.observe(item)
    assert monitor.take_events() == feed(build(), inputs(3))


@every_case
def test_the_state_stops_growing(build, inputs):
    monitor, history = build(), inputs(24)
    feed(monitor, history[: len(history) // 2])
    halfway = len(json.dumps(monitor.save()))
    feed(monitor, history[len(history) // 2 :])
    # The slowest windows are still filling, at a pace that falls eightfold for each.
    assert len(json.dumps(monitor.save())) < 1.2 * halfway


@every_case
def test_the_description_is_plain_json_from_the_start(build, inputs):
    monitor = build()
    for item in inputs(1):
        state = json.loads(json.dumps(monitor.describe(), allow_nan=False))
        assert {"kind", "phase", "statistic", "threshold", "warnings", "alarms"} <= set(state)
        monitor.detector.observe(item)


@every_case
def test_it_works_on_after_a_reset(build, inputs):
    monitor, history = build(), inputs(4)
    half = len(history) // 2
    feed(monitor, history[:half])
    monitor.detector.reset(history[half][0], learn_again=False)
    monitor.alarms.reset(history[half][0], who="tech", why="repaired")
    monitor = restarted(monitor)
    assert monitor.describe()["alarms"] == []
    assert "raised" in {event.state for event in feed(monitor, history[half:])}


def test_state_from_a_newer_release_is_refused():
    monitor = drift()
    with pytest.raises(AgentError, match="newer release"):
        monitor.restore(monitor.save() | {"format": 99})
