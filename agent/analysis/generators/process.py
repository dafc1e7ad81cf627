"""A process of one or more variables: each step is drawn given the last m.

The chain moves on the normal scores of the record. Its next step is the linear
forecast from the last m steps, plus the residual that followed one of the most similar recorded
situations. The neighbours bring what a line misses: curvature, changing spread, sudden onsets.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import signal, special
from scipy.spatial import KDTree

from agent.analysis.generators.record import Record
from agent.analysis.progress import Progress, no_progress
from agent.core.arrays import Floats
from agent.core.errors import InputError

Indices = NDArray[np.intp]

MEMORIES = (*range(13), 16, 24, 36, 48)
FEWEST_STEPS = 20
_ROWS_PER_COEFFICIENT = 5
_NEIGHBOURS = (5, 10, 20, 40)
_MOST_SITUATIONS = 40_000
_MOST_FORECASTS = 2000
_MOST_COMPARED = 6
_STANDARD_ERRORS = 1.5
_MOST_USE = 4.0  # of one situation, as a multiple of the mean
_STRETCHES = 20
_JITTER = 1e-3  # or equal situations would always have the same few neighbours
_SLACK = 1.0  # the search may return neighbours up to twice as far; it is many times faster


@dataclass(frozen=True)
class _Levels:
    """The distinct values of one variable, from the least."""

    scores: Floats
    edges: Floats
    """The scores half way between levels."""
    counts: Indices
    crowded: NDArray[np.bool_]
    """Levels that the chain settles on exactly, such as no ice."""
    persistence: float
    """The correlation of neighbouring steps."""


@dataclass(frozen=True)
class _Predictor:
    pasts: Floats
    """A row for each recorded situation: its last m steps, the newest first."""
    coefficients: Floats
    residuals: Floats
    """What followed each situation, less the linear forecast."""
    view: Floats
    """Takes a past to the few numbers by which situations are compared."""
    tree: KDTree


@dataclass(frozen=True)
class NeighbourBootstrap:
    """An autoregression whose residuals are resampled from the nearest recorded neighbours."""

    memory: int
    """The dependence interval m, in steps."""
    errors: dict[int, float]
    """Mean square error of one-step prediction for each m tried; 1 is that of the mean."""
    levels: list[_Levels]
    predictor: _Predictor
    neighbours: int
    episode_steps: int
    """The correlation time of the record, in steps."""

    def shares(
        self,
        steps: int,
        chains: int,
        rng: np.random.Generator,
        progress: Progress = no_progress,
    ) -> Floats:
        """Places from 0 to 1 in each variable's distribution, as [chain, step, variable]."""
        model, width = self.predictor, len(self.levels)
        past = model.pasts[rng.integers(len(model.pasts), size=chains)]
        visited = np.empty((chains, steps, width), dtype=np.intp)
        each_chain, uses = np.arange(chains), np.zeros(len(model.pasts))
        chosen, led_for = np.zeros((2, chains), dtype=np.intp)
        # The first steps are dropped, so that no series begins as a copy of the record.
        for done, step in enumerate(range(-min(10 * self.memory, 100), steps)):
            seen = past @ model.view + rng.normal(0, _JITTER, (chains, model.view.shape[1]))
            near = model.tree.query(seen, self.neighbours, eps=_SLACK)[1]
            picked = near[each_chain, (rng.random(chains) * self.neighbours).astype(np.intp)]
            # A chain can get stuck in a rare episode, such as a shutdown, that few situations
            # lead out of. Where it has used them too often, it follows the record out.
            led = led_for > 0
            chosen = np.where(led, (chosen + 1) % len(uses), picked)
            np.add.at(uses, chosen, ~led)
            caught = ~led & (uses[chosen] > _MOST_USE * (2 + done * chains / len(uses)))
            led_for = np.where(caught, self.episode_steps, led_for - 1)
            past[led] = model.pasts[chosen[led]]
            scores = past @ model.coefficients + model.residuals[chosen]
            past[:, width:] = past[:, :-width]
            for column, levels in enumerate(self.levels):
                level = levels.edges.searchsorted(scores[:, column])
                visited[:, max(step, 0), column] = level
                free = scores[:, column].clip(levels.scores[0], levels.scores[-1])
                past[:, column] = np.where(levels.crowded[level], levels.scores[level], free)
            if step % 100 == 0:
                progress(max(step, 0) / steps)
        columns = [_within(each, visited[..., k], rng) for k, each in enumerate(self.levels)]
        return np.stack(columns, axis=-1)


def fit_process(
    record: Record, rng: np.random.Generator, memory: int | None = None
) -> NeighbourBootstrap:
    """Finds the dependence interval, unless it is given. At 0, draw independent rows instead."""
    levels, columns = zip(*(_levels_of(each) for each in record.values.T), strict=True)
    scores = np.column_stack(columns)
    steps = np.arange(len(scores))
    known_past = steps - np.maximum.accumulate(np.where(record.follows, 0, steps))
    tried = _memories_to_try(record, known_past, memory)
    candidates = _stretches(np.flatnonzero(known_past >= tried[-1]))
    judged = np.sort(rng.permutation(candidates)[:_MOST_FORECASTS])
    fits, losses = {}, {}
    for each in tried:
        rows = np.union1d(_stretches(np.flatnonzero(known_past >= each)), judged)
        predictor = _fit_predictor(scores, rows, max(each, 1), rng)
        if each:
            neighbours, losses[each] = _judge(predictor, rows, rows.searchsorted(judged), each)
        else:
            neighbours, losses[each] = 2, (scores[judged] - scores.mean(axis=0)) ** 2
        fits[each] = predictor, neighbours
    spread = np.maximum(((scores[judged] - scores.mean(axis=0)) ** 2).mean(axis=0), 1e-12)
    if memory is None:
        memory = _shortest_adequate(losses)
    errors = {each: float(np.mean(loss / spread)) for each, loss in losses.items()}
    episode_steps = round(max(map(correlation_steps, columns)))
    return NeighbourBootstrap(memory, errors, list(levels), *fits[memory], episode_steps)


def independent_values(values: Floats, *, as_process: bool) -> float:
    """How many independent values a column is worth."""
    return len(values) / (correlation_steps(values) if as_process else 1)


def correlation_steps(series: Floats) -> float:
    """How many steps of a series are worth one independent value."""
    correlations = autocorrelation(series, len(series) // 4)
    positive = np.cumprod(correlations > 0)
    return max(1.0, 2 * float(correlations @ positive) - 1)


def autocorrelation(series: Floats, longest_lag: int) -> Floats:
    """From lag 0. That of a constant is 0."""
    centred = (series - series.mean()) / (np.ptp(series) or np.inf)
    power = np.abs(np.fft.rfft(centred, 2 * len(series))) ** 2
    products = np.fft.irfft(power)[: longest_lag + 1]
    return np.asarray(products / (products[0] or 1))


def _levels_of(series: Floats) -> tuple[_Levels, Floats]:
    _, level, counts = np.unique(series, return_inverse=True, return_counts=True)
    below = np.append(0, counts.cumsum() / len(series))
    scores = special.ndtri((below[1:] + below[:-1]) / 2)
    persistence = float(np.clip(autocorrelation(scores[level], 1)[1], 0, 0.999))
    edges, crowded = (scores[1:] + scores[:-1]) / 2, counts > max(2, 0.02 * len(series))
    return _Levels(scores, edges, counts, crowded, persistence), scores[level]


def _within(levels: _Levels, visited: Indices, rng: np.random.Generator) -> Floats:
    """A place inside each level's share. It wanders slowly, or a flat stretch would turn noisy."""
    noise = rng.standard_normal(visited.shape)
    noise[:, 1:] *= np.sqrt(1 - levels.persistence**2)
    place = special.ndtr(signal.lfilter([1], [1, -levels.persistence], noise))
    # A long run lingers at some levels more than the record did; its own visits correct for that.
    visits = levels.counts + np.bincount(visited.ravel(), minlength=len(levels.counts))
    below = np.append(0, visits.cumsum() / visits.sum())
    low, high = below[visited], below[visited + 1]
    return np.asarray(low + place * (high - low))


def _memories_to_try(record: Record, known_past: Indices, memory: int | None) -> list[int]:
    def needed(each: int) -> int:
        return max(FEWEST_STEPS, _ROWS_PER_COEFFICIENT * each * len(record.names))

    def enough(each: int) -> bool:
        return int(np.sum(known_past >= each)) >= needed(each)

    if not enough(least := memory or 1):
        raise InputError(
            f"the record is too short for a process with a dependence interval of {least}: "
            f"it needs {needed(least) + least} rows without a gap; give more rows, or take them "
            "as independent",
            file=record.source,
        )
    if memory is not None:
        return sorted({0, memory})
    # All memories are judged on the same steps, so none may rule out most of a gappy record.
    half = np.sum(known_past >= 1) / 2
    return [each for each in MEMORIES if enough(each) and np.sum(known_past >= each) >= half]


def _stretches(rows: Indices) -> Indices:
    """Of a long record, some unbroken stretches spread over it."""
    parts = np.array_split(rows, _STRETCHES)
    return np.concatenate([part[: _MOST_SITUATIONS // _STRETCHES] for part in parts])


def _fit_predictor(
    scores: Floats, rows: Indices, memory: int, rng: np.random.Generator
) -> _Predictor:
    width = scores.shape[1]
    pasts = np.hstack([scores[rows - lag] for lag in range(1, memory + 1)])
    centred = pasts - pasts.mean(axis=0)
    coefficients = _ridge_inverse(centred) @ centred.T @ scores[rows]
    # Distances mean little in many dimensions, so a long past is seen through its forecast.
    view = np.eye(memory * width)[:, : width * max(1, _MOST_COMPARED // width)]
    if view.shape[1] < memory * width:
        view = np.hstack([view, coefficients])
    seen = pasts @ view + rng.normal(0, _JITTER, (len(rows), view.shape[1]))
    return _Predictor(pasts, coefficients, scores[rows] - pasts @ coefficients, view, KDTree(seen))


def _ridge_inverse(centred: Floats) -> Floats:
    ridge = 1e-6 * len(centred) * np.eye(centred.shape[1])
    return np.asarray(np.linalg.inv(centred.T @ centred + ridge), dtype=float)


def _judge(model: _Predictor, rows: Indices, judged: Indices, memory: int) -> tuple[int, Floats]:
    """The best number of neighbours, and the squared errors with each judged step left out."""
    centred = model.pasts - model.pasts.mean(axis=0)
    leverage = np.sum(centred[judged] @ _ridge_inverse(centred) * centred[judged], axis=1)
    residuals = model.residuals - model.residuals.mean(axis=0)
    missed = residuals[judged] / np.maximum(1 - 1 / len(rows) - leverage, 0.05)[:, None]
    counts = [count for count in _NEIGHBOURS if 2 * count <= len(rows)]
    asked = min(counts[-1] + 2 * min(memory, 6) + 1, len(rows))
    near = model.tree.query(model.tree.data[judged], asked, eps=_SLACK)[1]
    # A situation that overlaps the judged one in time holds its answer.
    fair = np.abs(rows[near] - rows[judged, None]) > min(memory, 6)
    guesses = {}
    for count in counts:
        used = fair & (fair.cumsum(axis=1) <= count)
        guesses[count] = np.einsum("jn,jnv->jv", used, residuals[near]) / count
    best = min(counts, key=lambda count: np.sum((missed - guesses[count]) ** 2))
    guess = guesses[best]
    # A mean of few neighbours is noisy, so it counts only as far as it helps.
    trust = np.clip(np.sum(guess * missed, axis=0) / (np.sum(guess**2, axis=0) + 1e-300), 0, 1)
    return best, (missed - trust * guess) ** 2


def _shortest_adequate(losses: dict[int, Floats]) -> int:
    """The shortest memory that predicts no worse than the best, within the noise of the test."""
    # Against each variable's least error, so that a noisy one does not drown a smooth one.
    least = np.maximum(np.min([loss.mean(axis=0) for loss in losses.values()], axis=0), 1e-9)
    totals = {each: (loss / least).sum(axis=1) for each, loss in losses.items()}
    best = min(totals.values(), key=np.mean)
    for each, total in totals.items():
        excess = total - best
        if excess.mean() <= _STANDARD_ERRORS * excess.std() / np.sqrt(len(excess)):
            return each
    raise AssertionError("the best memory is adequate")
