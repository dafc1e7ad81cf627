"""Runs of the real detectors on simulated inputs: the time from being armed to the next alarm.

Each function gives `runs` such times in seconds, or fewer if `most_inputs` are used up first.
Readings are white noise, and failures come at `factor` times the spec's rate from its `since`.
"""

import itertools
from collections.abc import Iterator

import numpy as np

from agent.core.inputs import Failure, Reading
from agent.core.stamps import parse_stamp
from agent.detect.drift.spec import DriftSpec
from agent.detect.failure_rate.spec import FailureRateSpec
from agent.detect.monitor import Monitor

Spec = FailureRateSpec | DriftSpec
_DRAWN_AT_ONCE = 4096


def from_each_clear(
    spec: Spec, runs: int, most_inputs: int, rng: np.random.Generator
) -> list[float]:
    """One detector all along, armed again whenever its alarm clears."""
    monitor = Monitor("verify", "simulated", spec)
    armed_at = _start(spec)
    spells: list[float] = []
    for item in _inputs(spec, itertools.islice(_draws(spec, 1, rng), most_inputs)):
        monitor.detector.observe(item)
        for event in monitor.take_events():
            if event.state == "cleared":
                armed_at = parse_stamp(event.time)
            else:
                spells.append(parse_stamp(event.time) - armed_at)
        if len(spells) >= runs:
            break
    return spells


def from_the_start(
    spec: Spec, runs: int, most_inputs: int, rng: np.random.Generator, factor: float = 1
) -> list[float]:
    """A new detector for each run."""
    draws = itertools.islice(_draws(spec, factor, rng), most_inputs)
    spells = []
    for _ in range(runs):
        monitor = Monitor("verify", "simulated", spec)
        observe, alarms = monitor.detector.observe, monitor.alarms
        for item in _inputs(spec, draws):
            observe(item)
            if alarms.events:
                spells.append(parse_stamp(alarms.events[0].time) - _start(spec))
                break
    return spells


def _start(spec: Spec) -> float:
    return 0.0 if isinstance(spec, DriftSpec) else spec.since_seconds or 0.0


def _draws(spec: Spec, factor: float, rng: np.random.Generator) -> Iterator[float]:
    """Values of readings, or seconds between failures."""
    while True:
        if isinstance(spec, DriftSpec):
            drawn = rng.normal(0, spec.sigma or 1, _DRAWN_AT_ONCE)
        else:
            drawn = rng.exponential(1 / (factor * spec.group_rate_per_second), _DRAWN_AT_ONCE)
        yield from drawn.tolist()


def _inputs(spec: Spec, draws: Iterator[float]) -> Iterator[Reading | Failure]:
    if isinstance(spec, DriftSpec):
        return map(Reading, itertools.count(spec.sample_every, spec.sample_every), draws)
    start = _start(spec)
    return (Failure(start + seconds) for seconds in itertools.accumulate(draws))
