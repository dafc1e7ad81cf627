"""From a fleet's histories to its model."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from agent.analysis.forecast.cross_validation import Selection, select
from agent.analysis.forecast.fitting import Panel
from agent.analysis.forecast.grid import FEWEST_UNITS, common_grid
from agent.analysis.forecast.histories import UnitHistory
from agent.analysis.forecast.imputation import ImputedFleet, impute
from agent.analysis.progress import Progress, no_progress
from agent.core.arrays import Floats
from agent.core.errors import InputError
from agent.detect.wear.outlook import FleetModel
from agent.detect.wear.past import place

_SPIKE = 5


@dataclass(frozen=True)
class FitSettings:
    """The settings of a fit. Those that are None are chosen from the fleet."""

    degree: int | None = None
    memory: int | None = None
    step: float | None = None
    noise: float = 0.0
    seed: int = 1


@dataclass(frozen=True)
class FleetFit:
    """A fitted fleet model, with the diagnostics of the fit."""

    model: FleetModel
    fleet: ImputedFleet
    selection: Selection
    unused: list[str]
    """Units that were not followed over a whole step."""
    spikes: list[tuple[str, float, float]]
    """Unit, age and value of each reading that looks like a typing error."""


def learn(
    histories: Mapping[str, UnitHistory],
    settings: FitSettings,
    progress: Progress = no_progress,
) -> FleetFit:
    followed = {name: h for name, h in histories.items() if h.ages[-1] > h.ages[0]}
    _require_enough(len(followed))
    grid = common_grid([history.ages for history in followed.values()], settings.step)
    placed = {name: place(grid, h.ages, h.values) for name, h in followed.items()}
    usable = {name: r for name, r in placed.items() if len(np.unique(np.rint(r.positions))) > 1}
    _require_enough(len(usable))
    random = np.random.default_rng(settings.seed)
    fleet = impute(grid, list(usable.values()), settings.noise, random)
    selection = select(fleet, settings.degree, settings.memory, settings.seed, progress)
    lowest, highest = _shown(fleet.panel)
    model = FleetModel(grid, selection.steps, fleet.prior, lowest, highest, settings.noise)
    unused = [name for name in histories if name not in usable]
    return FleetFit(model, fleet, selection, unused, _spikes(followed))


def _spikes(histories: Mapping[str, UnitHistory]) -> list[tuple[str, float, float]]:
    """Readings further from all their neighbours than several times the usual wear of a life."""
    ends = [np.quantile(h.values, [0.1, 0.9], method="nearest") for h in histories.values()]
    usual = np.median(np.ptp(ends, axis=1))
    spikes = []
    for name, history in histories.items():
        changes = np.pad(np.abs(np.diff(history.values)), 1, constant_values=np.inf)
        apart = np.minimum(changes[:-1], changes[1:]) > (_SPIKE * usual or np.inf)
        spikes += [(name, history.ages[i], history.values[i]) for i in np.flatnonzero(apart)]
    return spikes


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
