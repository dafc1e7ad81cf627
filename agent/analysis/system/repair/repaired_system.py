"""Availability, mean time between outages and mean down time, with their intervals."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import stats

from agent.analysis.system.dependence.derived_lives import curve_of
from agent.analysis.system.figures.uncertainty import FEWEST_RESAMPLES, coarse_times, mean_of
from agent.analysis.system.figures.variant import MOST_ASSUMED, SystemVariant
from agent.analysis.system.lifetimes.elements import RESAMPLES
from agent.analysis.system.lifetimes.lives import Fixed, Life
from agent.analysis.system.model import SystemModel
from agent.analysis.system.repair.chain import MOST_STATES, Chain, LongRun
from agent.analysis.system.repair.outages import Clusters
from agent.analysis.system.repair.simulation import simulate
from agent.analysis.system.results import IntervalEstimate
from agent.analysis.system.solvers.bdd import TooWideError
from agent.analysis.system.solvers.monte_carlo import BATCHES
from agent.analysis.system.structure import places
from agent.core.arrays import Floats
from agent.core.errors import InputError
from agent.core.text import listed, percent

_LARGEST_SIMULATION_ERROR = 0.15
_LARGE_WORK = 100_000
"""From this many numbers for each version on, there are fewer resamples."""


@dataclass(frozen=True)
class RepairFigures:
    """The long run of a system with repair."""

    availability: IntervalEstimate
    mean_time_between_outages: IntervalEstimate
    mean_down_time: IntervalEstimate
    share_of_outages: dict[str, float]
    mean_repair_time: dict[str, float]
    resamples: int
    notes: list[str]


def repair_figures(model: SystemModel, system: SystemVariant) -> RepairFigures | str | None:
    """The figures; or a note on why there are none; or None, if nothing is repaired."""
    if not any(element.repair for element in model.elements.values()):
        return None
    try:
        return _RepairedSystem(model, system).figures()
    except InputError as error:
        reason = error.problem
    except TooWideError:
        reason = (
            "the structure is too wide, or its standby blocks and common causes join too many "
            f"elements (over {MOST_STATES:,} states)"
        )
    return f"There are no figures with repair, since {reason}."


class _RepairedSystem:
    def __init__(self, model: SystemModel, system: SystemVariant) -> None:
        self._model, self._system = model, system
        self._repairs = {name: e.repair for name, e in model.elements.items() if e.repair}
        self._fixed = {
            name: life.shape.reliability
            for name, life in system.lives.items()
            if isinstance(life.shape, Fixed)
        }
        if lacking := [n for n in model.elements if n not in self._repairs | self._fixed]:
            raise InputError(f"the key repair is missing from {listed(lacking)}; add it")
        self._clusters = Clusters(model.structure, model.causes)
        self._chains: dict[int, Chain] = {}
        for number, (parts, causes) in enumerate(self._clusters.members):
            names = [name for part in parts.values() for name in places(part)]
            if len(names) > 1 and (fixed := [name for name in names if name in self._fixed]):
                raise InputError(
                    f"a standby block or a common cause holds {listed(fixed)}, with a fixed "
                    "reliability; give a life and a repair time instead, or use switch"
                )
            if len(names) > 1:
                self._chains[number] = Chain(parts, causes)
        self._known_means: dict[int, tuple[Life, Floats]] = {}

    def figures(self) -> RepairFigures:
        system, runs = self._system, self._long_runs(self._system)
        versions, notes = self._figures_of(runs), []
        ratios, errors = np.ones(3), np.zeros(3)
        if simulated := self._simulated():
            batches = [simulated.get(n) or _estimate_of(run) for n, run in enumerate(runs)]
            ratios, errors, note = self._correction(batches, versions[:, 0])
            runs = [_pooled(run) for run in batches] if errors.any() else runs
            notes.append(note)
        availability, up, down = self._intervals(versions, ratios, errors)
        # A mean life that rests on unseen tails carries over into the long run.
        for cut in (system.mean_on_record, system.unassumed):
            least = versions if cut is system else self._figures_of(self._long_runs(cut))
            if least[1, 0] < (1 - MOST_ASSUMED) * versions[1, 0]:
                availability, up = (replace(each, extrapolated=True) for each in (availability, up))
                if cut is system.unassumed:
                    worst = self._intervals(least, ratios, errors)
                    availability = replace(availability, low=worst[0].low, high=1.0)
                    up = replace(up, low=worst[1].low, high=None)
        if self._never_up:
            notes.append(
                f"Fixed reliabilities leave {percent(self._never_up)} of such systems down for "
                "good. The availability counts that, and the mean down time does not."
            )
        repair = {name: float(self._means(each.life)[0]) for name, each in self._repairs.items()}
        shares, resamples = self._shares(runs), versions.shape[1] - 1
        return RepairFigures(availability, up, down, shares, repair, resamples, notes)

    def _long_runs(self, system: SystemVariant) -> list[LongRun]:
        runs = []
        for number, (parts, _) in enumerate(self._clusters.members):
            name = next(iter(parts))
            if chain := self._chains.get(number):
                means = np.broadcast_arrays(*map(self._means, self._clocks(chain.elements, system)))
                runs.append(chain.solve(np.column_stack(means)))
            elif name in self._fixed:
                runs.append(_alone(name, np.array([1 - self._fixed[name]]), np.zeros(1)))
            else:
                life, repair = map(self._means, self._clocks([name], system))
                runs.append(_alone(name, repair / (life + repair), 1 / (life + repair)))
        return runs

    def _clocks(self, names: list[str], system: SystemVariant) -> list[Life]:
        return [*(system.lives[n] for n in names), *(self._repairs[n].life for n in names)]

    def _means(self, life: Life) -> Floats:
        """Of each version. Only the resamples' ratio to the estimate comes from a coarse grid."""
        if id(life) not in self._known_means:
            curve = curve_of(life)
            times = coarse_times(curve, ())
            rough = mean_of(times, life.survival(times, slice(0, self._resamples + 1)))
            self._known_means[id(life)] = life, np.maximum(curve.mean * rough / rough[0], 1e-300)
        return self._known_means[id(life)][1]

    @cached_property
    def _resamples(self) -> int:
        work = sum(len(chain.failed) ** 2 for chain in self._chains.values())
        work += self._clusters.diagram.size
        return FEWEST_RESAMPLES if work > _LARGE_WORK else RESAMPLES

    @cached_property
    def _never_up(self) -> float:
        """The probability that fixed reliabilities keep the system down with all else working."""
        runs = [
            _alone(name, np.array([1 - self._fixed.get(name, 1.0)]), np.zeros(1))
            for parts, _ in self._clusters.members
            for name in parts
        ]
        return float(self._clusters.outages(runs)[0][0]) if self._fixed else 0.0

    def _figures_of(self, runs: list[LongRun], *, pooled: bool = False) -> Floats:
        """Rows of the odds of being down, the mean up time and the mean down time."""
        down, rate = (
            row.mean(keepdims=True) if pooled else row for row in self._clusters.outages(runs)
        )
        with np.errstate(divide="ignore", invalid="ignore"):
            ending = np.maximum(down - self._never_up, 0)
            figures = np.array([down / (1 - down), (1 - down) / rate, ending / rate])
        return np.asarray(np.nan_to_num(figures, posinf=np.inf))

    def _simulated(self) -> dict[int, LongRun]:
        rng, elements = np.random.default_rng(self._system.question.seed), self._model.elements
        return {
            number: simulate(chain, self._clocks(chain.elements, self._system), rng)
            for number, chain in self._chains.items()
            if any(
                {elements[name].distribution, self._repairs[name].distribution} != {"exponential"}
                for name in chain.elements
            )
        }

    def _correction(self, batches: list[LongRun], markov: Floats) -> tuple[Floats, Floats, str]:
        """The simulated figures over those of the Markov chain, and their relative errors."""
        down, rate = self._clusters.outages(batches)
        ending = down - self._never_up
        what = "With repair, standby blocks and common causes whose times are not exponential were "
        if ending.mean() > 0 and rate.mean() > 0:
            of_down, of_rate, of_ending = (row / row.mean() for row in (down, rate, ending))
            errors = stats.sem([of_down, of_rate, of_ending - of_rate], axis=1)
            if errors.max() <= _LARGEST_SIMULATION_ERROR:
                ratios = self._figures_of(batches, pooled=True)[:, 0] / markov
                error = percent(errors.max(), rounded=True)
                return ratios, errors, f"{what}simulated (standard error up to {error})."
        return (
            np.ones(3),
            np.zeros(3),
            f"{what}taken as exponential with the same means, since outages are too rare to "
            "simulate. That overstates the outages of spares that wear out, and understates those "
            "of spares that fail early.",
        )

    def _intervals(
        self, versions: Floats, ratios: Floats, errors: Floats
    ) -> list[IntervalEstimate]:
        resamples = versions[:, 1:] if versions.shape[1] > 1 else versions.repeat(RESAMPLES, axis=1)
        order = np.random.default_rng(0).permutation(resamples.shape[1])
        noise = np.exp(errors[:, None] * stats.t.ppf((order + 0.5) / len(order), BATCHES - 1))
        rows = ratios[:, None] * np.hstack([versions[:, :1], resamples * noise])
        rows[0] = 1 / (1 + rows[0])
        sizes = np.nan_to_num([rows[0, 0] * (1 - rows[0, 0]), *rows[1:, 0]], posinf=0)
        return [
            self._system.figure(float(row[0]), row[1:], float(error))
            for row, error in zip(rows, errors * sizes, strict=True)
        ]

    def _shares(self, runs: list[LongRun]) -> dict[str, float]:
        """Each cluster's failures alone give its outages, which its elements share evenly."""
        alone = [
            LongRun(run.up, run.probability[:1], np.outer(row, run.net_flow[0]))
            for run, row in zip(runs, np.eye(len(runs)), strict=True)
        ]
        rates = self._clusters.outages(alone)[1]
        shares: dict[str, float] = {}
        for (parts, _), rate in zip(self._clusters.members, rates, strict=True):
            names = {name for part in parts.values() for name in places(part)}
            shares |= dict.fromkeys(names, float(rate / (rates.sum() or 1)) / len(names))
        return shares


def _alone(name: str, down: Floats, failures: Floats) -> LongRun:
    return LongRun(
        {name: np.array([False, True])},
        np.column_stack([down, 1 - down]),
        np.column_stack([failures, -failures]),
    )


def _estimate_of(run: LongRun) -> LongRun:
    return LongRun(run.up, run.probability[:1], run.net_flow[:1])


def _pooled(run: LongRun) -> LongRun:
    return LongRun(run.up, run.probability.mean(axis=0)[None], run.net_flow.mean(axis=0)[None])
