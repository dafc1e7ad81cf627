"""Which elements end the system's life, and what improving each would bring."""

import numpy as np

from agent.analysis.system.figures.variant import SystemVariant
from agent.analysis.system.results import ElementResult
from agent.analysis.system.solvers.exact import ExactSolver

_FEWEST_WHAT_IFS, _MOST_WHAT_IFS = 3, 50
_EFFORT_OF_ALL_WHAT_IFS = 1_000_000


def rank_elements(system: SystemVariant, time: float) -> list[ElementResult]:
    """Weakest first: by the share of the system's failures, then by importance at `time`.

    Weak are the fewest elements that cause half of the failures, each more than an even share.
    Strong are those that cause less than a quarter of an even share.
    """
    importance = system.independent.importance(system.solver, system.lives, time)
    caused = system.independent.failures_caused(system.solver, system.lives, system.curve)
    total = sum(max(value, 0) for value in caused.values()) or 1.0
    shares = {name: max(value, 0.0) / total for name, value in caused.items()}
    names = sorted(shares, key=lambda name: (-round(shares[name], 7), -round(importance[name], 9)))
    doubled = _mean_lives_if_doubled(system, names)
    halfway = int(np.searchsorted(np.cumsum([shares[name] for name in names]), 0.5))
    even = 1 / len(names)
    weak_from = max(0.99 * shares[names[min(halfway, len(names) - 1)]], 1.01 * even)
    results = []
    for name in names:
        element, share = system.elements[name], shares[name]
        results.append(
            ElementResult(
                name=name,
                importance=max(importance[name], 0.0),
                share_of_failures=share,
                rank="weak" if share >= weak_from else "strong" if share < even / 4 else "ordinary",
                reliability=float(system.lives[name].survival(np.array([time]))[0, 0]),
                mean_life_if_doubled=doubled.get(name),
                distribution=element.distribution,
                parameters=element.parameters,
                log_likelihood=element.log_likelihood,
                data=element.file,
                failed=element.data.failures if element.data else None,
                running=element.data.running if element.data else None,
                prior=element.prior.in_words(),
            )
        )
    return results


def _mean_lives_if_doubled(system: SystemVariant, names: list[str]) -> dict[str, float]:
    if not 0 < system.curve.mean < np.inf:
        return {}
    solver, lives = system.solver, system.lives
    count = _EFFORT_OF_ALL_WHAT_IFS // solver.effort if isinstance(solver, ExactSolver) else 0
    # Against the unchanged system in the same rough way, so that the roughness cancels.
    scale = system.curve.mean / (system.curve_with(lives, rough=True).mean or system.curve.mean)
    means = {
        name: scale * system.curve_with({**lives, name: lives[name].improved(2)}, rough=True).mean
        for name in names[: np.clip(count, _FEWEST_WHAT_IFS, _MOST_WHAT_IFS)]
    }
    return {name: mean for name, mean in means.items() if mean < np.inf}
