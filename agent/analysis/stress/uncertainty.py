"""How far the answers could be out, since record and tests are only samples.

A Bayesian bootstrap gives the record's rows new weights, in blocks where they are a series. The
draws need not be made again: the highest share h of the drawn stresses stands for the highest
share h of the recorded ones, and gets the weight that those now have. Tests of strength likewise.

No resample holds a load worse than the record's worst. So the pessimistic end of an interval adds
one unseen observation beyond it, and one below the weakest test, each with a tail that falls as a
power. That is the step from a plain bootstrap to Clopper and Pearson's bound.
"""

import math
from dataclasses import dataclass

import numpy as np

from agent.analysis.generators.process import correlation_steps
from agent.analysis.stress.strength import Strength
from agent.core.arrays import Floats

RESAMPLES = 1000
_MOST_BLOCKS = 400
_FEWEST_BLOCKS = 8
_TAIL_CELLS = 200
# A product of loads has a longer tail than an exponential, and a short record does not show it.
_TAIL_POWER = 3


@dataclass(frozen=True)
class RecordResamples:
    """Bayesian bootstrap weights for the recorded stresses."""

    weights: Floats
    """For each resample and block of rows; about 1."""
    ranks: list[Floats]
    """For each block, its rows' places among the recorded stresses, 0 for the highest."""
    block_sums: Floats
    unseen_weights: Floats
    """For each resample, the weight of the unseen episode; about 1."""
    episode_rows: float
    highest: float
    tail_reach: float
    """An unseen episode goes this far beyond the highest stress one time in eight."""

    @property
    def size(self) -> int:
        return sum(map(len, self.ranks))

    def means(self) -> Floats:
        return self.weights @ self.block_sums / (self.weights @ list(map(len, self.ranks)))

    def shares(self, highest_shares: Floats) -> Floats:
        """For each resample, the weight of these shares of the rows, counted from the highest."""
        rows = np.append(highest_shares, 1) * self.size
        counts = [
            np.interp(
                rows, np.ravel([ranks, ranks + 1], "F"), np.arange(1, 2 * len(ranks) + 1) // 2
            )
            for ranks in self.ranks
        ]
        totals = self.weights @ np.array(counts)
        return np.asarray(totals[:, :-1] / totals[:, -1:])

    def unseen_episodes(self, levels: Floats) -> Floats:
        """For each resample, how often in one step an unseen episode reaches each level."""
        beyond = np.maximum(levels - self.highest, 0)
        reached = (1 + beyond / self.tail_reach) ** -_TAIL_POWER if self.tail_reach else beyond == 0
        return np.outer(self.unseen_weights / self.size, reached)


@dataclass(frozen=True)
class StrengthResamples:
    """Bayesian bootstrap weights for the levels of strength."""

    levels: Floats
    """The strength's own levels, then those of the unseen weak piece."""
    estimate: Floats
    shares: Floats
    """For each resample and level."""
    pessimistic: Floats


def resample_record(
    stress: Floats, draws: int, rng: np.random.Generator, *, is_series: bool
) -> RecordResamples:
    size = len(stress)
    blocks = min(size, _MOST_BLOCKS)
    rows, episode_rows = rng.permutation(size), 1.0
    if is_series:
        blocks = min(blocks, max(_FEWEST_BLOCKS, int(size / (4 * correlation_steps(stress) - 3))))
        high = stress >= np.quantile(stress, 0.98)
        rows, episode_rows = np.arange(size), high.sum() / np.sum(np.diff(high * 1, prepend=0) > 0)
    ranks = np.argsort(np.argsort(-stress, kind="stable")).astype(float)
    parts = np.array_split(rows, blocks)
    # The draws are a sample too; their error widens the weights in the ratio of the two sizes.
    variance = 1 + size / draws
    excesses = _excesses(stress)
    return RecordResamples(
        weights=np.maximum(rng.gamma(1 / variance, variance, (RESAMPLES, blocks)), 1e-300),
        ranks=[np.sort(ranks[part]) for part in parts],
        block_sums=np.array([stress[part].sum() for part in parts]),
        unseen_weights=rng.exponential(size=RESAMPLES),
        episode_rows=float(episode_rows),
        highest=float(stress.max()),
        tail_reach=float(_TAIL_POWER * excesses.mean() + excesses.max()),
    )


def resample_strength(strength: Strength, rng: np.random.Generator) -> StrengthResamples:
    if strength.tests is None:
        shares = strength.shares[None, :]
        return StrengthResamples(strength.levels, strength.shares, shares, shares)
    tests = strength.tests
    below = strength.shares.cumsum() - strength.shares / 2
    # Levels that stand for the same test share one weight: a sum of as many exponentials as tests.
    edges = np.append(0, np.unique(np.floor(strength.shares.cumsum()[:-1] * len(tests))))
    edges = np.unique(np.append(edges, len(tests)))
    counts, group = np.diff(edges), np.searchsorted(edges[1:-1], below * len(tests))
    weights = rng.gamma(counts, size=(RESAMPLES, len(counts)))
    unseen = rng.exponential(size=(RESAMPLES, 1))
    unseen /= unseen + weights.sum(axis=1, keepdims=True)
    shares = (weights / counts)[:, group] * strength.shares
    shares /= shares.sum(axis=1, keepdims=True)

    # In the logarithm, so that the unseen piece still has some strength.
    depths = np.linspace(0, 25, _TAIL_CELLS + 1)
    weak = tests[0] * np.exp(-_excesses(-np.log(tests)).mean() * depths[1:])
    none = np.zeros((RESAMPLES, _TAIL_CELLS))
    return StrengthResamples(
        levels=np.append(strength.levels, weak),
        estimate=np.append(strength.shares, none[0]),
        shares=np.hstack([shares, none]),
        pessimistic=np.hstack([shares * (1 - unseen), unseen * -np.diff(np.exp(-depths))]),
    )


def _excesses(values: Floats) -> Floats:
    """Of the highest √n values over the next."""
    highest = np.sort(values)[-math.isqrt(len(values)) - 1 :]
    return np.asarray(highest[1:] - highest[0])
