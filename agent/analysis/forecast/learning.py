"""From a fleet's histories to its model."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np

from agent.analysis.forecast.completion import Fleet, complete
from agent.analysis.forecast.fitting import Panel
from agent.analysis.forecast.grid import FEWEST_UNITS, common_grid
from agent.analysis.forecast.histories import History
from agent.analysis.forecast.selection import Selection, select
from agent.detect.wear.expansion import Floats
from agent.detect.wear.outlook import FleetModel
from agent.detect.wear.past import place
from agent.errors import InputError


@dataclass(frozen=True)
class Settings:
    """What is None is chosen from the fleet."""

    degree: int | None = None
    memory: int | None = None
    step: float | None = None
    noise: float = 0.0
    seed: int = 1


@dataclass(frozen=True)
class Learned:
    model: FleetModel
    fleet: Fleet
    selection: Selection
    unused: list[str]
    """Units that were not followed over a whole step."""


def learn(
    histories: Mapping[str, History],
    settings: Settings,
    done: Callable[[float], None] = lambda share: None,
) -> Learned:
    followed = {name: h for name, h in histories.items() if h.ages[-1] > h.ages[0]}
    _require_enough(len(followed))
    grid = common_grid([history.ages for history in followed.values()], settings.step)
    placed = {name: place(grid, h.ages, h.values) for name, h in followed.items()}
    usable = {name: r for name, r in placed.items() if len(np.unique(np.rint(r.positions))) > 1}
    _require_enough(len(usable))
    random = np.random.default_rng(settings.seed)
    fleet = complete(grid, list(usable.values()), settings.noise, random)
    selection = select(fleet, settings.degree, settings.memory, settings.seed, done)
    lowest, highest = _shown(fleet.panel)
    model = FleetModel(grid, selection.steps, fleet.prior, lowest, highest, settings.noise)
    return Learned(model, fleet, selection, [name for name in histories if name not in usable])


def _require_enough(units: int) -> None:
    if units < FEWEST_UNITS:
        raise InputError(
            f"the fleet is too small to learn from: it has {units} units that were read at two "
            f"steps or more, and it takes {FEWEST_UNITS} to tell how units differ and to try the "
            "forecast on one left out; add histories"
        )


def _shown(panel: Panel) -> tuple[Floats, Floats]:
    """The range of the values that each step has learned from."""
    seen = [
        np.concatenate([panel.values[source, units] for source, units in panel.rows(index)])
        for index in range(len(panel.grid))
    ]
    return np.array([v.min() for v in seen]), np.array([v.max() for v in seen])
