"""Choosing degree and memory by forecasting each unit of the fleet from a fit without it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from agent.analysis.forecast.fitting import Expansion, Indices, fit_expansion, of_units
from agent.analysis.forecast.imputation import ImputedFleet
from agent.analysis.progress import Progress
from agent.core.arrays import Floats
from agent.core.errors import InputError
from agent.detect.wear.expansion import Step, run_forward

DEGREES = (1, 2, 3)
MEMORIES = (1, 2, 3, 6, 16, 48)
_SHORT_MEMORIES = (1, 2, 3)
_LEVELS = np.array([0.05, 0.25, 0.5, 0.75, 0.95])
_ORIGINS = (0.2, 0.4, 0.6, 0.8)
_SHARE_LOST = 0.25
_MOST_UNITS = 150
_MOST_TARGETS = 12
_PATH_STEPS = 1_200_000
_WIDEST = 3.0


@dataclass(frozen=True)
class Score:
    """How well one degree and memory forecast the units that were left out of the fit."""

    degree: int
    memory: int
    loss: float
    """Mean quantile loss, in the unit of the readings."""
    error: float
    """Mean distance of the median from the reading."""
    coverage: float
    """Share of the readings within the 90 % band."""
    widening: float
    """The factor on the band that would have made it cover 90 %."""
    unit_losses: Floats


@dataclass(frozen=True)
class Selection:
    """The model that cross-validation chose, and the scores of all that it tried."""

    steps: tuple[Step, ...]
    chosen: Score
    linear: Score
    """The best model of degree 1."""
    tried: Sequence[Score]
    widening: float


@dataclass(frozen=True)
class _Trial:
    """Units whose readings are known up to one step, and the later readings to be forecast."""

    units: Indices
    past: Floats
    size: int
    column: Indices
    positions: Floats
    values: Floats


def select(
    fleet: ImputedFleet,
    degree: int | None,
    memory: int | None,
    seed: int,
    progress: Progress,
) -> Selection:
    trials = _trials(fleet, np.random.default_rng(seed))
    longest = len(fleet.panel.grid) - 1
    memories = sorted({min(m, longest) for m in ([memory] if memory else MEMORIES)})
    powers = [p for p in ([degree] if degree else DEGREES) if p > 1]
    most = len(memories) + len(powers) * min(len(memories), len(_SHORT_MEMORIES) + 1)
    tried: list[Score] = []
    fits = {}

    def attempt(power: int, length: int) -> None:
        expansion = fit_expansion(fleet.panel, power, length)
        fits[power, length] = expansion.steps
        tried.append(Score(power, length, *_score(fleet, expansion, trials, seed)))
        progress(len(tried) / most)

    for length in memories:
        attempt(1, length)
    linear = _simplest_of_the_best(tried)
    for power in powers:
        for length in memories:
            if length in (*_SHORT_MEMORIES, linear.memory):
                attempt(power, length)
    chosen = _simplest_of_the_best([score for score in tried if degree in (None, score.degree)])
    widening = float(np.clip(chosen.widening, 1, _WIDEST))
    steps = tuple(
        replace(step, residuals=step.residuals * widening, bandwidth=step.bandwidth * widening)
        for step in fits[chosen.degree, chosen.memory]
    )
    return Selection(steps, chosen, linear, tried, widening)


def _simplest_of_the_best(scores: Sequence[Score]) -> Score:
    """A richer model must win by more than a standard error, taken over the units."""
    best = min(scores, key=lambda score: score.loss)

    def is_as_good(score: Score) -> bool:
        excess = score.unit_losses - best.unit_losses
        return bool(excess.mean() <= excess.std() / np.sqrt(len(excess)))

    return min(filter(is_as_good, scores), key=lambda s: (s.degree * s.memory, s.loss))


def _trials(fleet: ImputedFleet, random: np.random.Generator) -> list[_Trial]:
    panel = fleet.panel
    sample = np.sort(random.permutation(len(panel.last))[:_MOST_UNITS])
    runs = int(np.clip(_PATH_STEPS // (len(sample) * len(panel.grid)), 60, 500))
    trials = []
    for origin in sorted({int(share * np.median(panel.last)) for share in _ORIGINS}):
        alive = sample[(panel.first[sample] <= origin) & (panel.last[sample] > origin)]
        if not len(alive):
            continue
        # Far ahead only the slow units are left to compare with, which would reward optimism.
        end = int(np.quantile(panel.last[alive], _SHARE_LOST, method="higher"))
        units, pasts, targets = [], [], []
        for unit in alive:
            own = fleet.readings[unit]
            known = own[own.positions <= origin].condensed(fleet.noise > 0)
            later = own[(own.positions > origin) & (own.positions <= end)]
            if len(known.values) and len(later.values):
                units.append(unit)
                pasts.append(fleet.prior.draw_past(known, fleet.noise, origin + 1, runs, random))
                targets.append(later[:: -(-len(later.values) // _MOST_TARGETS)])
        if units:
            column = np.repeat(np.arange(len(units)), [len(t.values) for t in targets])
            positions = np.concatenate([t.positions for t in targets])
            values = np.concatenate([t.values for t in targets])
            past = np.stack(pasts, axis=1)
            trials.append(_Trial(np.array(units), past, end + 1, column, positions, values))
    if not trials:
        raise InputError("the histories are too short to try a forecast on; give longer ones")
    return trials


def _score(
    fleet: ImputedFleet, expansion: Expansion, trials: Sequence[_Trial], seed: int
) -> tuple[float, float, float, float, Floats]:
    random = np.random.default_rng(seed + 1)  # common random numbers for all models
    quantiles = np.hstack([_forecast(fleet, expansion, trial, random) for trial in trials])
    values = np.concatenate([trial.values for trial in trials])
    _, units = np.unique(np.concatenate([t.units[t.column] for t in trials]), return_inverse=True)
    miss = values - quantiles
    levels = _LEVELS[:, None]
    losses = 2 * np.maximum(levels * miss, (levels - 1) * miss).mean(axis=0)
    unit_losses = np.bincount(units, losses) / np.bincount(units)
    low, _, median, _, high = quantiles
    off = np.abs(values - median)
    half_band = np.where(values > median, high - median, median - low)
    rounding = 1e-7 * np.ptp(values) + 1e-14 * np.abs(values) + 1e-300
    reach = off / (half_band + rounding)
    coverage, widening = float((reach <= 1).mean()), float(np.quantile(reach, 0.9))
    return float(unit_losses.mean()), float(off.mean()), coverage, widening, unit_losses


def _forecast(
    fleet: ImputedFleet, expansion: Expansion, trial: _Trial, random: np.random.Generator
) -> Floats:
    """Quantiles `[level, target]` of the readings to come."""
    folds = fleet.panel.folds[trial.units]
    known = len(trial.past)
    ahead = [of_units(step, folds) for step in expansion.held_out[known : trial.size]]
    paths = run_forward([*expansion.steps[:known], *ahead], trial.past, random)
    above = np.ceil(trial.positions).astype(int)
    back = (above - trial.positions)[:, None]
    read = paths[above, trial.column] * (1 - back) + paths[above - 1, trial.column] * back
    read += fleet.noise * random.standard_normal(read.shape)
    quantiles: Floats = np.quantile(read, _LEVELS, axis=1, method="weibull")
    return quantiles
