"""Run lengths of the windowed F-test in white noise, by plain and by importance sampling.

Thresholds are levels of evidence x = −(ν/2)·ln(1 − R²). A run is the n − 1 samples that fill the
window, and then a wait: the number of tests up to and including the first above the level.
"""

import math

import numpy as np

from agent.core.arrays import Floats
from agent.detect.stats.tables import REGRESSORS, degrees_of_freedom

RING_WINDOWS = 300
"""The length of a plain simulation's ring of noise. It suits runs of up to a tenth of that."""

# Beyond the highest level by this much lies under a thousandth of that level's probability.
_HEADROOM = 7.0
# Arrays of this size stay in the processor's cache.
_BLOCK_SAMPLES = 30_000


def sliding_evidence(model: str, window: int, noise: Floats) -> Floats:
    """The evidence in every window along the last axis."""
    tests = noise.shape[-1] - window + 1
    sums, squares = _running(noise), _running(noise * noise)
    sums_of_sums = np.cumsum(sums, axis=-1)

    def ramp(start: int) -> Floats:
        """Σ (i − start)·y over i ≥ start, summed by parts."""
        inside = sums_of_sums[..., window - 1 : -1] - sums_of_sums[..., start : start + tests]
        return (window - 1 - start) * sums[..., window:] - inside

    total = sums[..., window:] - sums[..., :tests]
    products = [ramp(0)]
    if model == "two_segment":
        knot = window // 2
        products.append((ramp(knot) + ramp(knot + 1)) / 2 if window % 2 else ramp(knot))
    design = _design(model, window)
    centred = [p - mean * total for p, mean in zip(products, design.mean(axis=0), strict=True)]
    whiten = np.linalg.inv(np.linalg.cholesky(window * np.atleast_2d(np.cov(design.T, bias=True))))
    explained = (whiten[0, 0] * centred[0]) ** 2
    if model == "two_segment":
        explained += (whiten[1, 0] * centred[0] + whiten[1, 1] * centred[1]) ** 2
    spread = squares[..., window:] - squares[..., :tests] - total * total / window
    evidence: Floats = -degrees_of_freedom(model, window) / 2 * np.log(1 - explained / spread)
    return evidence


def simulate_waits(
    model: str,
    window: int,
    levels: Floats,
    rings: int,
    rng: np.random.Generator,
    ring_windows: int = RING_WINDOWS,
) -> Floats:
    """The mean wait for each of the rising `levels`, by plain simulation.

    The noise is white, so a run may start at any sample, and the gaps between the tests above a
    level give the wait from every start at once. The noise is a ring, so no gap is cut short.
    """
    length = ring_windows * window
    stride = max(_BLOCK_SAMPLES, 10 * window)
    waits = np.zeros(len(levels))
    for _ in range(rings):
        noise = rng.standard_normal(length + window - 1)
        noise[length:] = noise[: window - 1]
        blocks = (noise[at : at + stride + window - 1] for at in range(0, length, stride))
        evidence = np.concatenate([sliding_evidence(model, window, block) for block in blocks])
        above = np.flatnonzero(evidence > levels[0])
        for index, level in enumerate(levels):
            above = above[evidence[above] > level]
            if not above.size:
                waits[index:] += length
                break
            gaps = np.diff(above, append=above[0] + length)
            waits[index] += (gaps @ gaps / length + 1) / 2
    return waits / rings


def sample_crossings(
    model: str, window: int, levels: Floats, paths: int, rng: np.random.Generator
) -> Floats:
    """For two blocks of n tests and each level, by importance sampling: the probability that the
    second block crosses the level, and that it does while the first does not.

    In each path one window of the second block is turned so that its evidence is uniform over the
    levels. The law of one window's evidence is known exactly, and so is each path's weight.
    """
    low, high = levels[0], levels[-1] + _HEADROOM
    basis = np.linalg.qr(_design(model, window) - _design(model, window).mean(axis=0)).Q
    batch = max(1, _BLOCK_SAMPLES // (3 * window))
    weights, first, second = np.empty((3, paths))
    for start in range(0, paths, batch):
        count = min(batch, paths - start)
        noise = rng.standard_normal((count, 3 * window - 1))
        chosen = (
            np.arange(count)[:, None],
            rng.integers(window, 2 * window, (count, 1)) + np.arange(window),
        )
        wanted = rng.uniform(low, high, (count, 1))
        noise[chosen] = _turned(noise[chosen], basis, _r_squared(model, window, wanted))
        evidence = sliding_evidence(model, window, noise)
        early, late = evidence[:, :window], evidence[:, window:]
        rows, columns = np.nonzero((late >= low) & (late <= high))
        odds = 1 / ((high - low) * _density(model, window, late[rows, columns]))
        done = slice(start, start + count)
        weights[done] = window / np.bincount(rows, odds, count)
        first[done], second[done] = early.max(axis=1), late.max(axis=1)
    crossed = [weights[second > level].sum() for level in levels]
    alone = [weights[(second > level) & (first <= level)].sum() for level in levels]
    crossings: Floats = np.array([crossed, alone]) / paths
    return crossings


def waits_from_crossings(window: int, crossings: Floats) -> Floats:
    """The mean wait for each level, or NaN where the level is too low for this method.

    Tests a window apart share no sample, so after the first block the hazard is as good as steady.
    """
    crossed, alone = crossings
    usable = (crossed < 0.3) & (alone > 0)
    quiet = np.where(usable, 1 - crossed, np.nan)
    hazard = -np.log1p(-alone / quiet) / window
    waits: Floats = quiet * np.exp(hazard * window) / -np.expm1(-hazard)
    return waits


def _running(values: Floats) -> Floats:
    sums = np.zeros((*values.shape[:-1], values.shape[-1] + 1))
    np.cumsum(values, axis=-1, out=sums[..., 1:])
    return sums


def _design(model: str, window: int) -> Floats:
    index = np.arange(window, dtype=float)
    return np.array([index, np.maximum(0, index - window / 2)][: REGRESSORS[model]]).T


def _r_squared(model: str, window: int, evidence: Floats) -> Floats:
    return -np.expm1(-2 * evidence / degrees_of_freedom(model, window))


def _density(model: str, window: int, evidence: Floats) -> Floats:
    """Of one window's evidence in white noise, where R² follows the law Beta(s/2, ν/2)."""
    a, b = REGRESSORS[model] / 2, degrees_of_freedom(model, window) / 2
    log_beta = math.lgamma(a) + math.lgamma(b) - math.lgamma(a + b)
    density: Floats = np.exp(-evidence - log_beta) / b
    return density * _r_squared(model, window, evidence) ** (a - 1)


def _turned(windows: Floats, basis: Floats, r_squared: Floats) -> Floats:
    """Each row with this R². Its mean, spread and directions are independent of R², and stay."""
    mean = windows.mean(axis=1, keepdims=True)
    fit = windows @ basis @ basis.T
    residual = windows - mean - fit
    explained, left = ((part * part).sum(axis=1, keepdims=True) for part in (fit, residual))
    spread = explained + left
    turned: Floats = (
        mean
        + fit * np.sqrt(r_squared * spread / explained)
        + residual * np.sqrt((1 - r_squared) * spread / left)
    )
    return turned
