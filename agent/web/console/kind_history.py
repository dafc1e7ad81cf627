"""What is drawn for each kind of detector. A kind that is not named here gets its readings."""

import heapq
import math
from functools import singledispatch
from typing import NamedTuple

import numpy as np

from agent.core.arrays import Floats
from agent.core.durations import HOUR
from agent.core.events import Json
from agent.core.inputs import Failure
from agent.core.stamps import format_stamp
from agent.detect.drift.compensation.compensator import Compensator
from agent.detect.drift.compensation.covariate import lag_seconds
from agent.detect.drift.detector import DriftDetector
from agent.detect.drift.spec import DriftSpec
from agent.detect.monitor import Monitor
from agent.detect.wear.outlook import QUANTILES
from agent.detect.wear.past import Readings
from agent.detect.wear.saved import restored_model
from agent.detect.wear.spec import WearSpec
from agent.spec.source import FailureSource, SourceSpec
from agent.web.console.buckets import MEAN, TIME, as_buckets, between, thinned
from agent.web.console.local_site import StoredDetector

_LEAD_IN_LAGS = 4
_FORECAST_RUNS = 2000


class Window(NamedTuple):
    """The times asked for, which may be infinite, and the most points to give."""

    start: float
    end: float
    points: int


@singledispatch
def signal_of(spec: SourceSpec, detector: StoredDetector, window: Window) -> tuple[Floats, Json]:
    """The main signal as buckets, and the kind's own fields."""
    return thinned(_read(detector, None, window), window.points), {}


def _read(detector: StoredDetector, covariate: str | None, window: Window) -> Floats:
    return detector.summary.read(detector.sql, (detector.key, covariate), *window)


@signal_of.register
def _drift(spec: DriftSpec, detector: StoredDetector, window: Window) -> tuple[Floats, Json]:
    readings, extras = _read(detector, None, window), {}
    if spec.compensate and len(readings) and (saved := detector.checkpoint()):
        assert isinstance(saved[0].detector, DriftDetector)
        fitted = saved[0].detector.analysis.compensator
        if fitted and (effects := fitted.effects()):
            compensator = Compensator(spec)
            compensator.use(effects)
            compensator.is_fixed = True
            values = _compensated(compensator, spec, detector, readings, window.points)
            extras["compensated"] = thinned(values, window.points)[:, MEAN].tolist()
    return thinned(readings, window.points), extras


def _compensated(
    compensator: Compensator,
    spec: DriftSpec,
    detector: StoredDetector,
    readings: Floats,
    points: int,
) -> Floats:
    """The readings less what the present fit makes of the stored covariates."""
    first, last = readings[0, TIME], readings[-1, TIME]
    lead_in = _LEAD_IN_LAGS * lag_seconds(spec.sample_every)[-1]
    windows = (
        Window(first - lead_in, math.nextafter(first, -math.inf), 200),
        Window(first, last + spec.sample_every, points),
    )
    streams = [
        [
            (time, 0, name, value)
            for time, value in _read(detector, name, w)[:, [TIME, MEAN]].tolist()
        ]
        for name in spec.covariates
        for w in windows
    ]
    # A bucket's time is a mean, so a covariate's may come just after that of its reading.
    slack = float(np.median(np.diff(readings[:, TIME]))) / 4 if len(readings) > 1 else 0.0
    own = [(time + slack, 1, "", value) for time, value in readings[:, [TIME, MEAN]].tolist()]
    values = []
    for time, is_reading, name, value in heapq.merge(*streams, own):
        if is_reading:
            values.append(compensator.apply(time, value, is_usable=False))
        else:
            compensator.add(name, time, value)
    column = np.array(values)
    return np.column_stack([readings[:, TIME], column, column, column, readings[:, -1]])


@signal_of.register
def _failures(spec: FailureSource, detector: StoredDetector, window: Window) -> tuple[Floats, Json]:
    """The signal is the statistic, worked out again from the stored reports."""
    monitor, trace, failures = Monitor(detector.site, detector.name, spec), [], []
    down: set[str] = set()

    def note(time: float) -> None:
        statistic = monitor.detector.trace()["statistic"] or 0.0
        trace.append((time, statistic, statistic, statistic, 1))
        monitor.take_events()

    def pass_time(until: float) -> None:
        while (deadline := monitor.deadline) < until:
            monitor.advance(math.nextafter(deadline, math.inf))
            note(deadline)

    for item in sorted(detector.reports(), key=lambda item: item.time):
        pass_time(item.time)
        monitor.observe(item)
        note(item.time)
        if isinstance(item, Failure):
            is_new = item.kind == "failure" or (item.kind == "down" and item.unit not in down)
            down = down | {item.unit} if item.kind.endswith("down") else down - {item.unit}
            if is_new and window.start <= item.time <= window.end:
                failures.append({"time": format_stamp(item.time), "unit": item.unit})
    pass_time(min(window.end, detector.now))
    steps = as_buckets(trace)
    before = steps[steps[:, TIME] < window.start]
    began = spec.since_seconds or (trace[0][0] if trace else None)
    rate = getattr(spec, "group_rate_per_second", None)
    return thinned(between(steps, window.start, window.end), window.points), {
        "failures": failures,
        "observed_from": None if began is None else format_stamp(began),
        "statistic_before": float(before[-1, MEAN]) if len(before) else 0.0,
        "healthy_failures_per_hour": rate and rate * HOUR,
    }


@signal_of.register
def _wear(spec: WearSpec, detector: StoredDetector, window: Window) -> tuple[Floats, Json]:
    inspections = thinned(_read(detector, None, window), window.points)
    if (saved := detector.checkpoint()) is None:
        return inspections, {}
    monitor, through = saved
    through = max(through, detector.store.facts().get("progress", {}).get("journal_start", 1) - 1)
    for item in detector.store.history(detector.key, spec.input_type, after_seq=through):
        monitor.observe(item)
    newest = monitor.detector.save()["newest"]
    return inspections, {"forecast": _forecast(spec, newest)} if newest else {}


def _forecast(spec: WearSpec, newest: Json) -> Json:
    """On the fleet's axis of age. Beyond the fleet's last age there is only the past."""
    model, readings = restored_model(spec.saved), Readings.restored(newest["readings"])
    ages = np.interp(readings.positions, np.arange(len(model.grid)), model.grid)
    forecast: Json = {
        "time_unit": spec.age_unit,
        "horizon": spec.horizon_age,
        "past": {"age": ages.tolist(), "value": readings.values.tolist()},
    } | {key: [] for key in ("age", *QUANTILES)}
    if model.covers(newest["age"]):
        futures = model.futures(readings, newest["age"], _FORECAST_RUNS, seed=1)
        forecast["age"] = futures.ages.tolist()
        for key, share in QUANTILES.items():
            forecast[key] = np.quantile(futures.paths, share, axis=1).tolist()
    return forecast
