"""A life distribution beside the data that it came from, with the intervals of its parameters."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from agent.analysis.system.lifetimes.elements import Element
from agent.analysis.system.lifetimes.families import to_parameters
from agent.analysis.system.lifetimes.hazards import hazards_of_inspected_lives, plotting_positions
from agent.analysis.system.lifetimes.life_data import LifeData
from agent.analysis.system.lifetimes.lives import Parametric
from agent.analysis.system.results import ElementResult, FitCheck, IntervalEstimate
from agent.core.arrays import Floats

MOST_POINTS = 200
_CURVE_POINTS = 40
_FARTHEST = 10
"""The curve is followed to where a hundredth survive, but to no more than this many records."""
_LARGEST_LOCATION = 700.0


def with_fit_checks(
    results: list[ElementResult], elements: Mapping[str, Element], confidence: float
) -> list[ElementResult]:
    found: dict[int, FitCheck | None] = {}

    def check(element: Element | None) -> FitCheck | None:
        if element and id(element.life) not in found:
            found[id(element.life)] = check_fit(element, confidence)
        return found[id(element.life)] if element else None

    return [
        replace(each, fit=check(elements[each.name]), repair_fit=check(elements[each.name].repair))
        for each in results
    ]


def check_fit(element: Element, confidence: float) -> FitCheck | None:
    """None for an element that rests on no data."""
    if (data := element.data) is None:
        return None
    life, tails = element.life, [(1 - confidence) / 2, (1 + confidence) / 2]
    ages, survival = _observed(data)
    if (entry := data.entry.min()) > 0:
        # The data says nothing of the units that failed before the first entered the record.
        survival = survival * life.survival(np.array([entry]))[0, 0]
    last = np.clip(life.outlived_by(np.array([0.01]))[0], data.oldest, _FARTHEST * data.oldest)
    times = np.union1d(np.geomspace(0.7 * ages[0], last, _CURVE_POINTS), [data.oldest])
    failed = 1 - life.survival(times, slice(None))
    low, high = np.quantile(failed[1:], tails, axis=0)
    return FitCheck(
        distribution=element.distribution,
        data=element.file or "",
        parameters=_parameters(element, tails),
        ages=ages.tolist(),
        observed=(1 - survival).tolist(),
        time=times.tolist(),
        fitted=failed[0].tolist(),
        low=low.tolist(),
        high=high.tolist(),
        oldest=data.oldest,
    )


def _observed(data: LifeData) -> tuple[Floats, Floats]:
    """Ages, and the share that outlives each by the data alone."""
    if (data.exact == data.failed).all():
        ages, survival = plotting_positions(data)
    else:
        edges, rises = hazards_of_inspected_lives(data, 0, np.random.default_rng(0))
        ages, survival = edges[1:], np.exp(-rises[0].cumsum())
    # Evenly in the logarithm of the rank from either end, which keeps the tails.
    ranks = np.geomspace(1, len(ages), MOST_POINTS // 2).round().astype(int)
    kept = np.union1d(ranks - 1, len(ages) - ranks) if len(ages) > MOST_POINTS else slice(None)
    return ages[kept], survival[kept]


def _parameters(element: Element, tails: list[float]) -> dict[str, IntervalEstimate]:
    if not isinstance(shape := element.life.shape, Parametric):
        return {}
    location = shape.location[1:]
    location = location.clip(max=_LARGEST_LOCATION) if shape.family.logarithmic else location
    pairs = zip(location.tolist(), shape.spread[1:].tolist(), strict=True)
    drawn = [to_parameters(shape.family.name, *pair) for pair in pairs]
    found = {}
    for name, estimate in element.parameters.items():
        low, high = np.quantile([each[name] for each in drawn], tails).tolist()
        found[name] = IntervalEstimate(estimate, min(low, estimate), max(high, estimate))
    return found
