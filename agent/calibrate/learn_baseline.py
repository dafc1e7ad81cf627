"""A drift detector's baseline from recorded history, by the daemon's own sampler and learner."""

import heapq
import math
from array import array
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from agent.calibrate.learned import Learned
from agent.core.durations import HOUR, format_duration
from agent.core.errors import InputError
from agent.core.events import Json
from agent.core.inputs import Covariate, Mark
from agent.detect.drift.baseline.learner import Learner
from agent.detect.drift.compensation.compensator import Compensator
from agent.detect.drift.sampler import Sampler
from agent.detect.drift.spec import FEWEST_LEARNING_WINDOWS, Baseline, CovariateSpec, DriftSpec
from agent.detect.drift.thresholds import white_threshold
from agent.detect.pauses import Pauses
from agent.files.history import History

WORTH_COMPENSATING = 0.2
"""A column is suggested if it explains this share of the variance."""
SAMPLES_TRIED = 30_000
DIGITS = 4


def learn(history: History) -> Learned:
    """Learns from all the readings outside pauses, whatever `learn_for` says."""
    spec = history.spec
    assert isinstance(spec, DriftSpec)
    times, values, covariates = _samples(spec, history.inputs)
    effects, figures, sentences = None, {}, []
    if spec.compensate and times:
        values, compensator = _compensated(spec, times, values, covariates)
        effects, figures = compensator.effects(), {"compensation": compensator.describe()}
        sentences.append(f"Compensated for {figures['compensation']['text']}.")
    learner = Learner(spec, math.inf)
    for time, value in zip(times, values, strict=True):
        learner.add(time, value)
    if not learner.has_enough:
        fewest = FEWEST_LEARNING_WINDOWS * spec.window
        cure = (
            f"give at least {fewest} samples ({format_duration(fewest * spec.sample_every)}) "
            "within the limits, or shorten window or sample_every"
        )
        problems = ["the record is too short to learn from", *learner.warnings]
        raise InputError("; ".join([*problems, cure]))
    learned = learner.finish()
    baseline = learned.baseline.model_copy(update={"effects": effects})
    sentences[:0] = [
        f"Learned from {learned.samples:,} samples over {format_duration(learned.hours * HOUR)}.",
        f"The threshold is {baseline.threshold:.3g}, with a floor under the noise; the plain test "
        f"on white noise has {white_threshold(spec):.3g}.",
    ]
    if learned.extrapolation and learned.extrapolation > 1:
        sentences.append(
            f"It is extrapolated: the false-alarm interval is {learned.extrapolation:.3g} times "
            "as long as the record."
        )
    worth = _worth_compensating(spec, times[:SAMPLES_TRIED], values[:SAMPLES_TRIED], history)
    sentences += [f"Worth compensating for: {found['text']}." for found in worth.values()]
    sentences.append("Put this in the detector, in place of sigma, learn_for or an older baseline:")
    figures = learned.describe() | figures | {"worth_compensating": worth}
    return Learned({"baseline": _readable(baseline)}, figures, sentences, learned.warnings)


def _samples(
    spec: DriftSpec, inputs: Iterable[Any]
) -> tuple["array[float]", "array[float]", list[Covariate]]:
    times, values, covariates, pauses = array("d"), array("d"), [], Pauses()

    def take(time: float, value: float) -> None:
        times.append(time)
        values.append(value)

    sampler = Sampler(spec.sample_every, take)
    for item in inputs:
        if type(item) is Covariate:
            covariates.append(item)
        elif type(item) is not Mark:
            if not pauses.covers(item[0]):
                sampler.add(*item)
        else:
            pauses.now = item.time
            pauses.apply(item)
    sampler.flush()
    return times, values, sorted(covariates)


def _compensated(
    spec: DriftSpec, times: "array[float]", values: "array[float]", covariates: list[Covariate]
) -> tuple["array[float]", Compensator]:
    """The effects are fitted to the whole record, and then taken out of it."""
    lower, upper = spec.bounds
    spec = spec.model_copy(update={"learn_for": len(times) * spec.sample_every})

    def run(compensator: Compensator) -> Iterator[float]:
        samples = zip(times, values, strict=True)
        inputs: Iterable[Any] = heapq.merge(covariates, samples, key=lambda item: item[0])
        for item in inputs:
            if isinstance(item, Covariate):
                compensator.add(item.name, item.time, item.value)
                continue
            time, value = item
            is_within = lower <= value <= upper
            compensated = compensator.apply(time, value, is_usable=is_within)
            if is_within:
                compensator.note_healthy(value)
            yield compensated if is_within else value

    fitting, fitted = Compensator(spec), Compensator(spec)
    fitting.first_fit_samples = len(times)
    list(run(fitting))
    fitted.use(fitting.effects())
    fitted.is_fixed = True
    return array("d", run(fitted)), fitted


def _worth_compensating(
    spec: DriftSpec, times: "array[float]", values: "array[float]", history: History
) -> Json:
    """The file's other columns that explain much of what is left, the best first."""
    found = {}
    for name, column in history.other_columns().items():
        at_samples = np.interp(times, *np.transpose(column)) if column else np.zeros(len(times))
        if not np.ptp(at_samples) or np.allclose(at_samples, values, rtol=1e-9, atol=0):
            continue
        trial = spec.model_copy(update={"compensate": {name: CovariateSpec()}})
        covariates = [Covariate(time, value, name) for time, value in column if time <= times[-1]]
        fit = _compensated(trial, times, values, covariates)[1].describe()
        if (fit["explained"] or 0) >= WORTH_COMPENSATING:
            found[name] = fit["signals"][name] | {
                "explained": fit["explained"],
                "text": fit["text"],
            }
    return dict(sorted(found.items(), key=lambda entry: -entry[1]["explained"]))


def _readable(baseline: Baseline) -> Json:
    """Levels keep the digits that the noise has. Anything else has a few significant ones."""

    def rounded(value: Any, digits: int) -> Any:
        if isinstance(value, dict):
            return {key: rounded(item, digits) for key, item in value.items()}
        if isinstance(value, tuple):
            return [rounded(item, digits) for item in value]
        return float(f"{value:.{digits}g}") if isinstance(value, float) else value

    keys: Json = rounded(baseline.model_dump(exclude={"effects"}), DIGITS)
    decimals = DIGITS - 2 - math.floor(math.log10(baseline.noise_floor))
    keys |= {key: round(getattr(baseline, key), decimals) for key in ("level", "lowest", "highest")}
    if baseline.effects is not None:
        keys["effects"] = {
            name: rounded(effect.model_dump(), DIGITS + 1) | rounded({"centre": effect.centre}, 8)
            for name, effect in baseline.effects.items()
        }
    return keys
