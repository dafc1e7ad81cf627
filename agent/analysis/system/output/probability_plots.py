"""Each life that rests on data, on the probability paper where its distribution is straight."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import ArrayLike

from agent.analysis.system.lifetimes.families import FAMILIES
from agent.analysis.system.output.numbers import number
from agent.analysis.system.results import FitCheck, SystemStudy
from agent.core.arrays import Floats
from agent.report.model import Band, Block, Heading, Line, Paragraph, Plot

MOST_PLOTS = 24
_PERCENTAGES = (50, 10, 90, 1, 99, 0.1, 99.9, 0.01, 0.001, 30, 70, 5, 20, 2, 0.5)
"""Those first in this order get a tick where not all have room."""
_TICK_ROOM = 0.06
_READING = (
    "Each plot is on the paper that makes its distribution a straight line; data alone is on "
    "Weibull paper. Points that bend away from the line speak against the distribution, though a "
    "few may leave its band by chance. Units that are still running have no point, but move the "
    "others. The line is dashed beyond the oldest age on record."
)


def probability_plots(study: SystemStudy) -> Iterator[Block]:
    """Elements with one fit share a plot."""
    shared: dict[str, tuple[FitCheck, list[str]]] = {}
    for each in study.elements:
        for name, check in ((each.name, each.fit), (f"repair of {each.name}", each.repair_fit)):
            if check:
                shared.setdefault(repr(check), (check, []))[1].append(name)
    if shared:
        yield from (Heading("The fits against their data"), Paragraph(_READING))
    if len(shared) > MOST_PLOTS:
        yield Paragraph(f"These are the {MOST_PLOTS} of the weakest elements, of {len(shared):,}.")
    for check, names in list(shared.values())[:MOST_PLOTS]:
        yield _plot(study, check, names)
        if check.parameters:
            level = f"{100 * study.question.confidence:g} %"
            yield Paragraph(f"With {level} intervals: {parameters_in_words(check)}.")


def parameters_in_words(check: FitCheck) -> str:
    return ", ".join(
        f"{name} {number(each.estimate, 5)} ({number(each.low, 3)} to {number(each.high, 3)})"
        for name, each in check.parameters.items()
    )


def _plot(study: SystemStudy, check: FitCheck, names: list[str]) -> Plot:
    family = FAMILIES[check.distribution or "weibull"]
    shape = check.parameters["shape"].estimate if family.spread_is_shape else None

    def place(failed: ArrayLike) -> Floats:
        return np.asarray(family.z_outlived_by(1 - np.clip(failed, 1e-9, 1 - 1e-9), shape))

    time, fitted = np.array(check.time), place(check.fitted)
    seen, beyond = time <= check.oldest, time >= check.oldest
    label = f"fitted {check.distribution}" if check.distribution else "estimate"
    level = f"{100 * study.question.confidence:g} % interval"
    layers: list[Line | Band] = [
        Line(time[seen], fitted[seen], label.replace("weibull", "Weibull")),
        Band(time, place(check.low), place(check.high), level),
    ]
    if beyond.sum() > 1:
        layers.append(Line(time[beyond], fitted[beyond], "extrapolated", "dashed", "warning"))
    # An inspection that found no failure yet, or no survivor, has no place on the paper.
    observed = np.array([share if 1e-5 < share < 1 - 1e-5 else np.nan for share in check.observed])
    layers.append(Line(check.ages, place(observed), check.data, "points"))
    first = np.nanmin([*observed, 0.2]) / 3
    last = max(1 - (1 - np.nanmax([*observed, 0.3])) / 3, min(check.fitted[-1], 0.99))
    bottom, top = place([first, last]).tolist()
    return Plot(
        ", ".join(names),
        f"{'time' if names[0].startswith('repair of ') else 'age'}, {study.time_unit}",
        "ended by then, %" if names[0].startswith("repair of ") else "failed by then, %",
        layers,
        x_scale="log" if family.logarithmic else "linear",
        y_range=(bottom, top),
        y_ticks=_ticks(place(np.array(_PERCENTAGES) / 100), bottom, top),
    )


def _ticks(places: Floats, bottom: float, top: float) -> dict[float, str]:
    ticks: dict[float, str] = {}
    for at, percentage in zip(places.tolist(), _PERCENTAGES, strict=True):
        has_room = all(abs(at - other) > _TICK_ROOM * (top - bottom) for other in ticks)
        if has_room and bottom <= at <= top:
            ticks[at] = f"{percentage:g}"
    return ticks
