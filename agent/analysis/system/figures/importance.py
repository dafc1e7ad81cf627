"""Which elements end the system's life, and what improving each would bring."""

from collections.abc import Mapping
from dataclasses import replace
from typing import get_args

import numpy as np

from agent.analysis.system.figures.variant import SystemVariant
from agent.analysis.system.results import ElementResult, Rank
from agent.analysis.system.solvers.exact import ExactSolver

_FEWEST_WHAT_IFS, _MOST_WHAT_IFS = 3, 50
_EFFORT_OF_ALL_WHAT_IFS = 1_000_000
_MOST_LEFT_OUT = 10
_NEXT_TO_NO_LIFE = 1e-3


def rank_elements(system: SystemVariant, time: float) -> list[ElementResult]:
    """Weakest first: by the share of the system's failures, then by importance at `time`."""
    importance = system.independent.importance(system.solver, system.lives, time)
    caused = system.independent.failures_caused(system.solver, system.lives, system.curve)
    total = sum(max(value, 0) for value in caused.values()) or 1.0
    shares = {name: max(value, 0.0) / total for name, value in caused.items()}
    names = sorted(shares, key=lambda name: (-round(shares[name], 7), -round(importance[name], 9)))
    doubled, ranks = _mean_lives_if(system, names, 2), _ranks(shares)
    short_lived = _short_lived(system, [name for name in names if ranks[name] == "strong"])
    without = _mean_lives_if(system, short_lived[:_MOST_LEFT_OUT], _NEXT_TO_NO_LIFE)
    results = []
    for name in names:
        element, share = system.elements[name], shares[name]
        results.append(
            ElementResult(
                name=name,
                importance=max(importance[name], 0.0),
                share_of_failures=share,
                rank="ordinary" if name in short_lived else ranks[name],
                reliability=float(system.lives[name].survival(np.array([time]))[0, 0]),
                mean_life_if_doubled=doubled.get(name),
                distribution=element.distribution,
                parameters=element.parameters,
                log_likelihood=element.log_likelihood,
                data=element.file,
                failed=element.data.failures if element.data else None,
                running=element.data.running if element.data else None,
                prior=element.prior.in_words(),
                little_influence=name in short_lived,
                mean_life_without=without.get(name),
            )
        )
    return results


def with_outage_shares(
    results: list[ElementResult], shares: Mapping[str, float]
) -> list[ElementResult]:
    """An element is weak if its failures or its outages say so, and strong only if both do."""
    ranks = _ranks(shares)
    return [
        replace(
            each,
            share_of_outages=shares[each.name],
            rank=min(each.rank, ranks[each.name], key=get_args(Rank).index),
            little_influence=each.little_influence and ranks[each.name] == "strong",
        )
        for each in results
    ]


def _ranks(shares: Mapping[str, float]) -> dict[str, Rank]:
    """Weak are the fewest elements that have half of the shares, each more than an even one.

    Strong are those with less than a quarter of an even share.
    """
    ordered, even = sorted(shares.values(), reverse=True), 1 / len(shares)
    halfway = min(int(np.searchsorted(np.cumsum(ordered), 0.5)), len(ordered) - 1)
    weak_from = max(0.99 * ordered[halfway], 1.01 * even)
    return {
        name: "weak" if share >= weak_from else "strong" if share < even / 4 else "ordinary"
        for name, share in shares.items()
    }


def _short_lived(system: SystemVariant, names: list[str]) -> list[str]:
    """Those that are less likely than the system to work when half its failures have come."""
    if not system.curve.falling:
        return []
    time = system.curve.failure_quantiles(np.array([0.5]))
    whole = system.curve.survival(time)[0]
    return [name for name in names if system.lives[name].survival(time)[0, 0] < whole]


def _mean_lives_if(system: SystemVariant, names: list[str], factor: float) -> dict[str, float]:
    """The system's, if each element in turn lasted `factor` times as long."""
    if not names or not 0 < system.curve.mean < np.inf:
        return {}
    solver, lives = system.solver, system.lives
    count = _EFFORT_OF_ALL_WHAT_IFS // solver.effort if isinstance(solver, ExactSolver) else 0
    # Against the unchanged system in the same rough way, so that the roughness cancels.
    scale = system.curve.mean / (system.curve_with(lives, rough=True).mean or system.curve.mean)
    means = {
        name: scale
        * system.curve_with({**lives, name: lives[name].improved(factor)}, rough=True).mean
        for name in names[: np.clip(count, _FEWEST_WHAT_IFS, _MOST_WHAT_IFS)]
    }
    return {name: mean for name, mean in means.items() if mean < np.inf}
