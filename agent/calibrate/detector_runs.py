"""Runs of the real detectors on simulated inputs: the time from being armed to the next alarm."""

import itertools
from collections.abc import Callable, Iterator

import numpy as np

from agent.detect.inputs import Failure, Reading
from agent.detect.monitor import Monitor
from agent.detect.tables import Floats
from agent.spec.drift import DriftSpec
from agent.spec.failure_rate import FailureRateSpec
from agent.spec.stamps import parse_stamp


def seconds_to_false_alarms(
    spec: FailureRateSpec | DriftSpec, runs: int, most_inputs: int, rng: np.random.Generator
) -> list[float]:
    """One detector's armed spells on healthy input: `runs` of them, unless the inputs run out."""
    inputs: Iterator[Failure | Reading]
    if isinstance(spec, DriftSpec):
        armed_at = 0.0
        noise = _endless(lambda size: rng.normal(0, spec.sigma or 1, size))
        inputs = map(Reading, itertools.count(spec.sample_every, spec.sample_every), noise)
    else:
        armed_at = spec.since_seconds or 0.0
        inputs = _failures(spec, _intervals(spec, 1, rng))
    monitor = Monitor("verify", "healthy", spec)
    observe, alarms = monitor.detector.observe, monitor.alarms
    spells: list[float] = []
    for item in itertools.islice(inputs, most_inputs):
        observe(item)
        if not alarms.events:
            continue
        for event in monitor.take_events():
            if event.state == "cleared":
                armed_at = parse_stamp(event.time)
            else:
                spells.append(parse_stamp(event.time) - armed_at)
        if len(spells) >= runs:
            break
    return spells


def seconds_to_detect(
    spec: FailureRateSpec, runs: int, most_inputs: int, rng: np.random.Generator
) -> list[float]:
    """The delays of new detectors when failures come d times as fast from `since` on."""
    intervals = itertools.islice(_intervals(spec, spec.d, rng), most_inputs)
    start = spec.since_seconds or 0.0
    delays = []
    for _ in range(runs):
        monitor = Monitor("verify", "failing", spec)
        for failure in _failures(spec, intervals):
            monitor.detector.observe(failure)
            if monitor.alarms.events:
                delays.append(failure.time - start)
                break
    return delays


def _intervals(spec: FailureRateSpec, factor: float, rng: np.random.Generator) -> Iterator[float]:
    mean_seconds = 1 / (factor * spec.group_rate_per_second)
    return _endless(lambda size: rng.exponential(mean_seconds, size))


def _failures(spec: FailureRateSpec, intervals: Iterator[float]) -> Iterator[Failure]:
    time = spec.since_seconds or 0.0
    for interval in intervals:
        time += interval
        yield Failure(time)


def _endless(draw: Callable[[int], Floats]) -> Iterator[float]:
    while True:
        yield from draw(4096).tolist()
