"""Detectors built from a few keys, and ways to feed and read them."""

import json

import numpy as np

from agent.core.inputs import Failure
from agent.core.stamps import parse_stamp
from agent.detect.drift.spec import DriftSpec
from agent.detect.failure_rate.spec import FailureRateSpec
from agent.detect.monitor import Monitor

START = parse_stamp("2026-01-01")
MINUTE, HOUR = 60.0, 3600.0


def _given(keys):
    return {key: value for key, value in keys.items() if value is not None}


def drift(**keys):
    """A sample a minute with unit white noise, unless `keys` differ. None removes a key."""
    usual = {"sample_every": "1min", "false_alarm_every": "1y", "sigma": 1}
    spec = DriftSpec.model_validate(_given({"kind": "drift", "topic": "t"} | usual | keys))
    return Monitor("site", "course", spec)


def failure_rate(**keys):
    usual = {"mtbf": "100h", "d": 2, "threshold": 2, "since": "2026-01-01"}
    keys = _given({"kind": "failure_rate", "topic": "t"} | usual | keys)
    return Monitor("site", "tx", FailureRateSpec.model_validate(keys))


def readings(values, first_sample=0):
    return [(START + MINUTE * i, float(y)) for i, y in enumerate(values, first_sample)]


def failures(*hours, unit="", kind="failure"):
    return [Failure(START + HOUR * hour, unit, kind) for hour in hours]


def feed(monitor, inputs):
    """Gives the events."""
    for item in inputs:
        monitor.observe(item)
    return monitor.take_events()


def changes(events, alarm=None):
    return [(e.alarm, e.state) for e in events if alarm in (None, e.alarm)]


def raised(events, alarm):
    return [e for e in events if (e.alarm, e.state) == (alarm, "raised")]


def minute(event):
    return (parse_stamp(event.time) - START) / MINUTE


def restarted(monitor):
    """A new monitor with the state of this one, by way of JSON."""
    successor = Monitor(monitor.alarms.site, monitor.name, monitor.spec)
    successor.restore(json.loads(json.dumps(monitor.save(), allow_nan=False)))
    return successor


def ar1(rng, phi, count):
    """Correlated noise of unit variance."""
    values = rng.standard_normal(count)
    for index in range(1, count):
        values[index] = phi * values[index - 1] + np.sqrt(1 - phi**2) * values[index]
    return values


def ramp(rng, healthy, slope, samples):
    """Unit white noise, with a drift from sample `healthy` on."""
    index = np.arange(healthy + samples)
    return rng.standard_normal(len(index)) + slope * np.maximum(index - healthy, 0)
