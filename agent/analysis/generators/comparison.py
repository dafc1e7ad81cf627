"""The record and the draws side by side: their figures, and two-sample tests."""

import itertools
import math
from dataclasses import dataclass

import numpy as np
from scipy import special, stats

from agent.analysis.generators.copula import rank_correlations
from agent.analysis.generators.generate import Generated
from agent.analysis.generators.process import independent_values
from agent.core.arrays import Floats


@dataclass(frozen=True)
class Summary:
    """Descriptive statistics of one sample."""

    n: int
    mean: float
    sd: float
    min: float
    p05: float
    p50: float
    p95: float
    max: float


@dataclass(frozen=True)
class TwoSampleTest:
    """The result of a test of whether two samples have the same distribution."""

    statistic: float
    p_value: float


@dataclass(frozen=True)
class Comparison:
    """The recorded and the drawn values of one column, compared."""

    bandwidth: float
    data: Summary
    draws: Summary
    smirnov: TwoSampleTest
    """The statistic is the greatest distance between the two distribution functions."""
    mann_whitney: TwoSampleTest
    """The statistic is U over the number of pairs: how often a recorded value exceeds a draw."""


@dataclass(frozen=True)
class RankCorrelation:
    """Spearman's correlation of two columns, in the record and in the draws."""

    columns: tuple[str, str]
    data: float
    draws: float


def compare_columns(result: Generated) -> dict[str, Comparison]:
    columns = zip(result.record.values.T, result.draws.T, result.marginals, strict=True)
    return {
        name: Comparison(
            marginal.bandwidth,
            _summary(data),
            _summary(draws),
            *two_sample_tests(data, draws, as_process=result.process is not None),
        )
        for name, (data, draws, marginal) in zip(result.record.names, columns, strict=True)
    }


def compare_pairs(result: Generated) -> list[RankCorrelation]:
    data, draws = rank_correlations(result.record.values), rank_correlations(result.draws)
    return [
        RankCorrelation((first, second), float(data[i, j]), float(draws[i, j]))
        for (i, first), (j, second) in itertools.combinations(enumerate(result.record.names), 2)
    ]


def two_sample_tests(
    data: Floats, draws: Floats, *, as_process: bool
) -> tuple[TwoSampleTest, TwoSampleTest]:
    """Smirnov's and Mann–Whitney's. A series counts for the independent values it is worth."""
    both = np.concatenate([data, draws])
    sizes = [independent_values(each, as_process=as_process) for each in (data, draws)]
    pairs_worth = 1 / (1 / sizes[0] + 1 / sizes[1])
    below = [np.searchsorted(np.sort(each), both, "right") / len(each) for each in (data, draws)]
    distance = float(np.abs(below[0] - below[1]).max())
    smirnov = TwoSampleTest(distance, float(stats.kstwo.sf(distance, max(1, round(pairs_worth)))))
    ranks = stats.rankdata(both)
    share = float(ranks[: len(data)].mean() - (len(data) + 1) / 2) / len(draws)
    error = float(ranks.std(ddof=1)) / len(both) / math.sqrt(pairs_worth)
    p_value = 2 * float(special.ndtr(-abs(share - 0.5) / error)) if error else 1.0
    return smirnov, TwoSampleTest(share, p_value)


def _summary(values: Floats) -> Summary:
    sd = float(values.std(ddof=1)) if len(values) > 1 else math.nan
    places = np.quantile(values, [0, 0.05, 0.5, 0.95, 1]).tolist()
    return Summary(len(values), float(values.mean()), sd, *places)
