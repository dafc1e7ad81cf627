"""False alarms and delay on healthy real channels, beside the white-noise threshold and river.

Each channel is scaled by its first half (unless that is flat), which the detector learns from.
False alarms are counted on the second half. River's detectors are tuned on that second half itself,
channel by channel, to raise no more alarms than ours did: they have hindsight, and ours has not.
"""

import copy
import csv
from collections.abc import Callable
from typing import Any

import numpy as np
from river import drift

from agent.core.arrays import Floats
from agent.core.inputs import Covariate
from agent.core.stamps import parse_stamp
from agent.detect.monitor import Monitor
from agent.detect.stats.tables import trend_threshold
from agent.detect.stats.trend import TrendTest
from benchmarks._common import DATA, has_data, print_table
from benchmarks._signals import drift_monitor, feed, real_channels

SAMPLES_TO_FALSE_ALARM = 1000
RAMP_SAMPLES = 600
RAMPS_A_CHANNEL = 12
SLOPES = (0.01, 0.03, 0.1)
"""In standard deviations of the channel's first half, a sample."""


class Ours:
    def __init__(self, **noise: Any) -> None:
        self.monitor: Monitor = drift_monitor(
            false_alarm_every=f"{SAMPLES_TO_FALSE_ALARM}min", **noise
        )
        self.samples = 0
        self.is_alarmed = False

    def raises(self, value: float) -> bool:
        self.monitor.detector.observe((60.0 * self.samples, value))
        self.samples += 1
        was_alarmed, self.is_alarmed = self.is_alarmed, self.monitor.alarms.is_active("drift")
        return self.is_alarmed and not was_alarmed


class River:
    is_alarmed = False

    def __init__(self, detector: Any) -> None:
        self.detector = detector

    def raises(self, value: float) -> bool:
        self.detector.update(value)
        return bool(self.detector.drift_detected)


class Classical:
    """The F-test with the white-noise threshold. Its window is refilled after each alarm."""

    is_alarmed = False

    def __init__(self) -> None:
        self.test = TrendTest("linear", 60)
        self.threshold = trend_threshold("linear", 60, SAMPLES_TO_FALSE_ALARM)

    def raises(self, value: float) -> bool:
        if fires := self.test.update(value) > self.threshold:
            self.test.clear()
        return fires


Method = Ours | River | Classical


def healthy_run(detector: Method, values: Floats) -> tuple[int, float]:
    """Alarms in the second half, and the share of it spent in alarm."""
    half = len(values) // 2
    states = [(detector.raises(value), detector.is_alarmed) for value in values.tolist()]
    raised, alarmed = np.array(states[half:]).T
    return int(raised.sum()), float(alarmed.mean())


def tuned(build: Callable[[float], River], values: Floats, alarms: int) -> Callable[[], River]:
    """The most sensitive setting, from 0 to 1, that raises no more than `alarms`."""
    low, high = 0.0, 1.0
    for _ in range(12):
        middle = (low + high) / 2
        low, high = (
            (middle, high) if healthy_run(build(middle), values)[0] > alarms else (low, middle)
        )
    return lambda: build(high)


def ramp_delays(detector: Method, values: Floats) -> list[list[float]]:
    """For each slope, the delays of ramps up and down that start while no alarm is active."""
    starts = np.linspace(len(values) // 2 + 60, len(values) - RAMP_SAMPLES, RAMPS_A_CHANNEL)
    delays: list[list[float]] = [[] for _ in SLOPES]
    done = 0
    for number, start in enumerate(starts.astype(int)):
        for value in values[done:start].tolist():
            detector.raises(value)
        done = start
        for slope, found in zip(SLOPES, [] if detector.is_alarmed else delays, strict=False):
            ramp = (-1) ** number * slope * np.arange(RAMP_SAMPLES)
            trial, ramped = copy.deepcopy(detector), values[start : start + RAMP_SAMPLES] + ramp
            found.append(
                next((i for i, y in enumerate(ramped.tolist()) if trial.raises(y)), np.inf)
            )
    return delays


def methods(values: Floats) -> dict[str, Callable[[], Method]]:
    def learned() -> Ours:
        return Ours(learn_for=f"{len(values) // 2}min")

    def page_hinkley(setting: float) -> River:
        return River(drift.PageHinkley(threshold=10 ** (5 * setting - 1)))

    def adwin(setting: float) -> River:
        return River(drift.ADWIN(delta=10 ** -(300**setting - 0.99), clock=4))

    alarms = healthy_run(learned(), values)[0]
    return {
        "learned": learned,
        "white-noise threshold": Classical,
        "PageHinkley": tuned(page_hinkley, values, alarms),
        "ADWIN": tuned(adwin, values, alarms),
    }


def rain_alarms(column: str) -> list[int]:
    """A link learns on three dry days. Then the five days with the rain are played three times."""
    with (DATA / "microwave_link_levels.csv").open() as lines:
        values = [float(row[column]) for row in csv.DictReader(lines) if row[column]]
    monitor, counts, dry = drift_monitor(learn_for="3d", false_alarm_every="1y"), [], 3 * 1440
    feed(monitor, np.array(values[:dry]))
    for again in range(3):
        feed(monitor, np.array(values[dry:]), dry + again * len(values[dry:]))
        counts.append(sum((e.alarm, e.state) == ("drift", "raised") for e in monitor.take_events()))
    return counts


def dam_residual() -> float:
    """The compensated displacement's standard deviation over the raw one, after six years."""
    names = {"water_level_m": {}, "temperature": {}}
    keys = {"window": 20, "learn_for": "6y", "false_alarm_every": "10y", "compensate": names}
    monitor, pairs = drift_monitor(sample_every="7d", **keys), []
    with (DATA / "dam_displacement.csv").open() as lines:
        for row in csv.DictReader(lines):
            time = parse_stamp(row["time"])
            for name in filter(row.get, names):
                monitor.detector.observe(Covariate(time, float(row[name]), name))
            if row["crest_mm"]:
                monitor.detector.observe((time, float(row["crest_mm"])))
                state = monitor.describe()
                pairs += [(state["compensated"], state["value"])] * (row["time"] >= "2006")
    left, raw = np.std(pairs, axis=0)
    return float(left / raw)


def main() -> None:
    if not has_data():
        return
    rows, budget = [], 0.0
    alarms: dict[str, int] = {}
    delays: dict[str, list[list[float]]] = {}
    for name, raw in real_channels():
        first = raw[: len(raw) // 2]
        values = (raw - first.mean()) / (first.std() or 1)
        share = (len(raw) - len(first)) / SAMPLES_TO_FALSE_ALARM
        budget += share
        row = [name, f"{share:.1f}"]
        for method, build in methods(values).items():
            count, alarmed = healthy_run(build(), values)
            found = ramp_delays(build(), values)
            alarms[method] = alarms.get(method, 0) + count
            for pooled, own in zip(
                delays.setdefault(method, [[] for _ in SLOPES]), found, strict=True
            ):
                pooled += own
            row.append(f"{count} / {np.median(found[1]):.0f}" if found[1] else f"{count} / none")
            if method == "learned":
                row.append(f"{alarmed:.0%}")
        rows.append(row)
    print(f"False alarms / median delay in samples, on a ramp of {SLOPES[1]}σ a sample:\n")
    learned, *others = alarms
    print_table(["channel", "budget", learned, "time in alarm", *others], rows)
    print(f"In all, budget {budget:.0f}. Median delay (share found in {RAMP_SAMPLES} samples):\n")
    print_table(
        ["method", "false alarms", "over budget", *(f"{slope}σ a sample" for slope in SLOPES)],
        [
            [method, count, f"{count / budget:.2f}"]
            + [f"{np.median(d):.0f} ({np.isfinite(d).mean():.0%})" for d in delays[method]]
            for method, count in alarms.items()
        ],
    )
    links = [name for name, _ in real_channels() if name.startswith("link")]
    columns = ["alarms from the same rain", "first time", "second", "third"]
    print_table(columns, ([link, *rain_alarms(link)] for link in links))
    print(f"The dam's residual is {dam_residual():.2f} of its raw standard deviation.")


if __name__ == "__main__":
    main()
