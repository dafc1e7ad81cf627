"""The answers of a load-and-strength study. A part fails when the stress reaches its strength."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from agent.analysis.progress import Progress, no_progress, part_of
from agent.analysis.rounding import round_up
from agent.analysis.stress.cycles import cycles_of_at_least, upcrossings
from agent.analysis.stress.model import StressModel
from agent.analysis.stress.simulation import draw_histories, draw_loads
from agent.analysis.stress.uncertainty import (
    RecordResamples,
    StrengthResamples,
    resample_record,
    resample_strength,
)
from agent.core.arrays import Floats

WEAK_SHARE = 0.05
HIGH_SHARE = 0.99
_LOADS_KEPT = 3000


@dataclass(frozen=True)
class Estimate:
    """A point estimate with its confidence interval."""

    estimate: float
    low: float
    high: float

    def complement(self) -> "Estimate":
        return Estimate(1 - self.estimate, 1 - self.high, 1 - self.low)


@dataclass(frozen=True)
class Cycles:
    """Rainflow cycles and level crossings in the whole period of service."""

    total: float
    by_range: Floats
    crossings: Floats


@dataclass(frozen=True)
class PeriodResult:
    """The probability of failure and the load cycles in the period of service."""

    failure: Estimate
    cycles: Cycles
    memories: list[int]
    example: Floats


@dataclass(frozen=True)
class LoadCase:
    """The answers with the loads dependent, or with them independent."""

    failure: Estimate
    """Under one load, at a random moment."""
    safety_factor: Estimate
    """Mean strength over mean stress; NaN unless that is positive."""
    tail_safety_factor: float
    high_stress: float
    """The stress that `HIGH_SHARE` of the draws lie below."""
    stress: Floats
    """All the draws, in ascending order."""
    some_loads: Floats
    period: PeriodResult | None


@dataclass(frozen=True)
class ServicePeriod:
    """The period of service, with the ranges and levels at which cycles are counted."""

    seconds: float
    steps: float
    ranges: Floats
    levels: Floats


@dataclass(frozen=True)
class StressStudy:
    """The results of a load-and-strength study."""

    model: StressModel
    runs: int
    confidence: float
    seed: int
    dependent: LoadCase
    independent: LoadCase
    period: ServicePeriod | None
    recorded_cycles: Cycles | None


@dataclass(frozen=True)
class _Resamples:
    record: RecordResamples
    strength: StrengthResamples
    confidence: float

    def interval(self, estimate: float, for_low: Floats, for_high: Floats) -> Estimate:
        low = float(np.quantile(for_low, (1 - self.confidence) / 2))
        high = float(np.quantile(for_high, (1 + self.confidence) / 2))
        return Estimate(estimate, min(low, estimate), max(high, estimate))

    def failure(self, estimate: Floats, resampled: Floats, pessimistic: Floats) -> Estimate:
        """From the probabilities of failure at each level of strength."""
        return self.interval(
            min(float(estimate @ self.strength.estimate), 1),
            (resampled * self.strength.shares).sum(axis=1).clip(0, 1),
            (pessimistic * self.strength.pessimistic).sum(axis=1).clip(0, 1),
        )


def run_stress_study(
    model: StressModel, runs: int, confidence: float, seed: int, progress: Progress = no_progress
) -> StressStudy:
    rng = np.random.default_rng(seed)
    period, recorded = _period(model), model.recorded_stress
    resamples = _Resamples(
        resample_record(recorded, runs, rng, is_series=period is not None),
        resample_strength(model.strength, rng),
        confidence,
    )
    kinds = (True, False) if len(model.marginals) > 1 else (True,)
    cases = [
        _case(model, period, resamples, runs, rng, part_of(progress, index, len(kinds)), dependent)
        for index, dependent in enumerate(kinds)
    ]
    cycles = _cycles(recorded, model.record.follows, period) if period else None
    return StressStudy(model, runs, confidence, seed, cases[0], cases[-1], period, cycles)


def rows_behind_failures(model: StressModel) -> float:
    """How many recorded rows carry the probability of failure: (Σq)² / Σq²."""
    strength = model.strength
    weaker = np.searchsorted(strength.levels, model.recorded_stress, "right")
    chances = np.append(0, strength.shares.cumsum())[weaker]
    return float(chances.sum() ** 2 / (chances @ chances)) if chances.any() else 0.0


def _case(
    model: StressModel,
    period: ServicePeriod | None,
    resamples: _Resamples,
    runs: int,
    rng: np.random.Generator,
    progress: Progress,
    dependent: bool,
) -> LoadCase:
    loads = draw_loads(model, runs, rng, dependent=dependent)
    stress = np.sort(model.stress(loads))
    record, levels = resamples.record, resamples.strength.levels
    reaching = _share_reaching(stress, levels)
    resampled = record.shares(reaching)
    unseen = record.unseen_episodes(levels) * record.episode_rows
    room = 1 + record.unseen_weights[:, None] * record.episode_rows / record.size
    failure = resamples.failure(reaching, resampled, (resampled + unseen) / room)
    over_period = None
    if period:
        histories, memories = draw_histories(model, runs, rng, progress, dependent=dependent)
        follows = np.arange(histories.size) % histories.shape[1] > 0
        over_period = PeriodResult(
            _failure_in_period(histories, period.steps, resamples),
            _cycles(histories.ravel(), follows, period),
            memories,
            histories[0].copy(),
        )
    high_stress = float(np.quantile(stress, HIGH_SHARE))
    return LoadCase(
        failure,
        _safety_factor(model, float(stress.mean()), resamples),
        model.strength.quantile(WEAK_SHARE) / high_stress if high_stress > 0 else math.nan,
        high_stress,
        stress,
        loads[:_LOADS_KEPT].copy(),
        over_period,
    )


def _share_reaching(ordered: Floats, levels: Floats) -> Floats:
    return (len(ordered) - np.searchsorted(ordered, levels)) / len(ordered)


def _failure_in_period(histories: Floats, steps: float, resamples: _Resamples) -> Estimate:
    """A part keeps its one strength, and fails if the period's highest stress reaches it.

    A period longer than a chain is made of several independent ones.
    """
    record, levels = resamples.record, resamples.strength.levels
    block = min(max(round(steps), 1), histories.shape[1])
    whole_blocks = histories[:, : histories.shape[1] // block * block].reshape(-1, block)
    peaks = np.sort(whole_blocks.max(axis=1))
    # Where every block fails, half a block is taken to survive, which keeps the hazard finite.
    survive = np.maximum(1 - _share_reaching(peaks, levels), 0.5 / len(peaks))
    hazard = -np.log(survive) * steps / block
    reaching = _share_reaching(np.sort(histories.ravel()), levels)
    hazard = np.where(reaching == 1, 700, hazard)
    resampled = hazard * record.shares(reaching) / np.maximum(reaching, 1e-300)
    pessimistic = resampled + record.unseen_episodes(levels) * steps
    return resamples.failure(*(-np.expm1(-each) for each in (hazard, resampled, pessimistic)))


def _safety_factor(model: StressModel, mean_stress: float, resamples: _Resamples) -> Estimate:
    if mean_stress <= 0:
        return Estimate(math.nan, math.nan, math.nan)
    stresses = resamples.record.means() + mean_stress - model.recorded_stress.mean()
    strengths = resamples.strength.shares @ resamples.strength.levels
    # As stress over strength, which stays in order where a resample's mean stress is negative.
    used = stresses / strengths
    share = resamples.interval(mean_stress / model.strength.mean, used, used)
    return Estimate(
        1 / share.estimate, 1 / share.high, 1 / share.low if share.low > 0 else math.inf
    )


def _period(model: StressModel) -> ServicePeriod | None:
    if model.step_seconds is None:
        return None
    stress = model.recorded_stress
    seconds = model.spec.period or len(stress) * model.step_seconds
    ranges = _round_steps(0, float(np.ptp(stress)))
    levels = np.unique(model.spec.levels or _round_steps(stress.min(), stress.max()))
    return ServicePeriod(seconds, seconds / model.step_seconds, ranges, levels)


def _round_steps(low: float, high: float) -> Floats:
    """Up to eight round numbers above `low`, as far as `high`."""
    if high <= low:
        return np.empty(0)
    step = round_up((high - low) / 8, (1, 2, 5))
    multiples = np.arange(math.floor(low / step) + 1, math.floor(high / step) + 1)
    return np.array([float(f"{each * step:.15g}") for each in multiples])


def _cycles(series: Floats, follows: NDArray[np.bool_], period: ServicePeriod) -> Cycles:
    total, *by_range = cycles_of_at_least(series, np.append(0, period.ranges)) * period.steps
    crossings = upcrossings(series, follows, period.levels) * period.steps
    return Cycles(float(total), np.array(by_range), crossings)
