"""One study of a model: the system's life, how sure that is, and which element to improve."""

from collections import defaultdict
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from agent.analysis.progress import Progress, no_progress
from agent.analysis.rounding import round_up
from agent.analysis.system.figures.density import exact_density, parzen_density
from agent.analysis.system.figures.fit_check import with_fit_checks
from agent.analysis.system.figures.importance import rank_elements, with_outage_shares
from agent.analysis.system.figures.uncertainty import in_logarithms, mean_of
from agent.analysis.system.figures.variant import MOST_ASSUMED, SystemVariant
from agent.analysis.system.model import SystemModel, unknown_element
from agent.analysis.system.output.numbers import number
from agent.analysis.system.repair.repaired_system import RepairFigures, repair_figures
from agent.analysis.system.results import (
    REPAIR_FIGURES,
    ElementResult,
    LifeTable,
    MinimalPaths,
    StudyOptions,
    SystemStudy,
    UnimprovedFigures,
)
from agent.analysis.system.solvers.bdd import TooWideError
from agent.analysis.system.solvers.curve import SurvivalCurve
from agent.analysis.system.solvers.exact import ExactSolver
from agent.analysis.system.solvers.minimal_paths import minimal_paths
from agent.analysis.system.solvers.monte_carlo import MonteCarloSolver
from agent.analysis.system.structure import Network, Structure, places
from agent.analysis.system.substitution import path_structure
from agent.core.arrays import Floats
from agent.core.errors import InputError
from agent.core.text import listed, percent

_NEGLIGIBLE_LOSS = 0.02


def system_of(
    model: SystemModel, question: StudyOptions, progress: Progress = no_progress
) -> SystemVariant:
    """The system with its improvements. Nothing of its life is computed until it is asked for."""
    lives = model.lives
    for name, factor in question.improve.items():
        if name not in lives:
            raise InputError(unknown_element(name, lives), key="--improve")
        lives[name] = lives[name].improved(factor)
    simulation = MonteCarloSolver(model.independent.structure, question.runs, question.seed)
    solver: ExactSolver | MonteCarloSolver = simulation
    if not question.simulate:
        with suppress(TooWideError):
            solver = model.independent.exact
    return SystemVariant(
        model.elements, lives, model.independent, solver, simulation, question, progress
    )


def run_study(
    model: SystemModel, question: StudyOptions, progress: Progress = no_progress
) -> SystemStudy:
    system = system_of(model, question, progress)
    times = question.at or _round_times(system.curve)
    outcome = system.outcome(times)
    distribution, mode = _distribution(system)
    importance_time = _importance_time(system)
    baseline = None
    if question.improve:
        before = replace(system, lives=model.lives)
        baseline = _baseline(system, before, times, distribution)
        baseline = replace(baseline, **_repair_fields(repair_figures(model, before)))
    paths = None
    if question.paths:
        found, complete = minimal_paths(path_structure(model.structure), question.paths)
        paths = MinimalPaths(complete, [list(path) for path in found])
    elements, notes = rank_elements(system, importance_time), _notes(model, system)
    versions = system.spread.versions
    resamples = 0 if versions is None else len(versions) - 1
    if isinstance(repair := repair_figures(model, system), RepairFigures):
        elements = [
            replace(each, mean_repair_time=repair.mean_repair_time.get(each.name))
            for each in with_outage_shares(elements, repair.share_of_outages)
        ]
        notes, resamples = notes + repair.notes, resamples or repair.resamples
    elif repair:
        notes.append(repair)
    return SystemStudy(
        **vars(outcome) | _repair_fields(repair),
        mode=mode,
        elements=with_fit_checks(elements, model.elements, question.confidence),
        importance_time=importance_time,
        without_improvement=baseline,
        minimal_paths=paths,
        notes=notes + _idle_redundancy(elements, system.curve.mean),
        model=model.path.name,
        time_unit=model.time_unit,
        method="exact" if isinstance(system.solver, ExactSolver) else "simulation",
        resamples=resamples,
        question=question,
        distribution=distribution,
        structure=model.structure,
        common_causes=model.causes,
        extrapolated_from=system.first_extrapolated(np.array(distribution.time)),
    )


def first_estimates(model: SystemModel, question: StudyOptions) -> dict[str, Any]:
    """The main fields of a study's JSON, from a rough curve, with no intervals, ranks or repair."""
    system = system_of(model, question)
    curve = system.curve_with(system.lives, rough=True)
    times = np.array(question.at or _round_times(curve))
    drawn = _table_times(curve) if curve.falling > 0 else np.zeros(1)

    def point(value: float) -> dict[str, float | None]:
        return dict.fromkeys(("estimate", "low", "high"), float(value) if value < np.inf else None)

    return {
        "mean_life": point(curve.mean),
        "gamma_life": point(curve.outlived_by(question.gamma / 100)),
        "median_life": point(curve.outlived_by(0.5)),
        "reliability": [
            point(value) | {"time": time}
            for time, value in zip(times.tolist(), curve.survival(times), strict=True)
        ],
        "distribution": {"time": drawn.tolist(), "reliability": curve.survival(drawn).tolist()},
    }


def _repair_fields(repair: RepairFigures | str | None) -> dict[str, Any]:
    is_found = isinstance(repair, RepairFigures)
    return {key: getattr(repair, key) for key in REPAIR_FIGURES} if is_found else {}


def _round_times(curve: SurvivalCurve) -> tuple[float, ...]:
    if curve.falling <= 0:
        return (0.0,)
    ages = curve.failure_quantiles(np.array([0.05, 0.25, 0.5, 0.75, 0.95]))
    for digits in range(1, 7):
        rounded = {float(f"{age:.{digits}g}") for age in ages}
        if len(rounded) == len(ages):
            break
    return tuple(sorted(rounded))


def _importance_time(system: SystemVariant) -> float:
    if system.question.at:
        return system.question.at[0]
    if 0 < system.gamma_life < np.inf:
        return system.gamma_life
    return float(system.curve.failure_quantiles(np.array(0.5))) if system.curve.falling else 0.0


def _table_times(curve: SurvivalCurve) -> Floats:
    """Evenly spaced over nearly all failures, with every tenth a round number."""
    early, late = curve.failure_quantiles(np.array([0.001, 0.99]))
    width = max(late - early, 1e-6 * late)
    start = early - width / 2 if early - width / 2 > late / 2 else 0.0
    end = late + width / 10
    step = round_up((end - start) / 15)
    return np.asarray(
        np.arange(10 * np.floor(start / step), 10 * np.ceil(end / step) + 1) * step / 10
    )


def _density(system: SystemVariant, times: Floats) -> tuple[Floats, float]:
    sizes = [e.data.failures for e in system.elements.values() if e.data and e.from_data_alone]
    if isinstance(system.solver, MonteCarloSolver):
        sizes.append(system.solver.runs)
    if sizes:
        return parzen_density(system.curve, times, min(sizes))
    return exact_density(system.curve, times)


def _distribution(system: SystemVariant) -> tuple[LifeTable, float | None]:
    curve, mode = system.curve, None
    times, density = np.zeros(1), np.zeros(1)
    if curve.falling > 0:
        times = _table_times(curve)
        density, mode = _density(system, times)
    values = curve.survival(times)
    band = [system.probability(*point) for point in zip(times, values.tolist(), strict=True)]
    lows, highs = [f.low or 0.0 for f in band], [f.high or 0.0 for f in band]
    table = LifeTable(
        times.tolist(), values.tolist(), lows, highs, (1 - values).tolist(), density.tolist()
    )
    return table, mode


def _baseline(
    improved: SystemVariant,
    before: SystemVariant,
    times: tuple[float, ...],
    distribution: LifeTable,
) -> UnimprovedFigures:
    gain = None
    if all(0 < each.curve.mean < np.inf for each in (improved, before)):
        ratio = improved.curve.mean / before.curve.mean
        new, old = (each.spread.departures(in_logarithms(mean_of)) for each in (improved, before))
        gain = improved.figure(ratio, ratio * np.exp(new - old))
        assumed = max(each.assumed_share(each.mean_on_record) for each in (improved, before))
        gain = replace(gain, extrapolated=assumed > MOST_ASSUMED)
    curve: Floats = before.curve.survival(np.array(distribution.time))
    return UnimprovedFigures(
        **vars(before.outcome(times)), mean_life_gain=gain, curve=curve.tolist()
    )


def _on_no_path(structure: Structure) -> list[str]:
    if not isinstance(structure, Network):
        return []
    needed = {name for edge in structure.useful.edges for name in structure.needs(edge)}
    return [name for name in dict.fromkeys(places(structure)) if name not in needed]


def _idle_redundancy(elements: list[ElementResult], mean: float) -> list[str]:
    notes = []
    for each in elements:
        loss = 1 if each.mean_life_without is None else max(1 - each.mean_life_without / mean, 0)
        if each.little_influence and loss < _NEGLIGIBLE_LOSS:
            notes.append(
                f"{each.name}: It has little influence, because it has mostly failed long before "
                "it is needed. Unless it is repaired, its redundancy is worth next to nothing: "
                f"without it, the mean life would be {percent(loss, rounded=True)} shorter."
            )
    return notes


def _notes(model: SystemModel, system: SystemVariant) -> list[str]:
    about = defaultdict(list)
    for name, element in model.elements.items():
        for note in element.notes:
            about[note].append(name)
        for note in element.repair.notes if element.repair else ():
            about[note].append(f"repair of {name}")
    notes = [f"{', '.join(names)}: {note}" for note, names in about.items()]
    if (assumed := system.assumed_share(system.mean_on_record)) > MOST_ASSUMED:
        notes.append(
            f"The mean life is extrapolated: {percent(assumed, rounded=True)} of it comes from "
            "tails that are assumed, not seen. If no element outlived its record, it would be "
            f"{number(system.mean_on_record.curve.mean)} {model.time_unit}."
        )
    if system.curve.at_the_end > 0:
        notes.append(
            "The mean life is unbounded, because a path of wires and fixed reliabilities never "
            "wears out. Give those elements a distribution to get one."
        )
    if isinstance(system.solver, MonteCarloSolver) and not system.question.simulate:
        notes.append("The structure is too wide for an exact answer, so it was simulated.")
    if idle := _on_no_path(path_structure(model.structure)):
        notes.append(
            f"On no path from the source to the sink, so of no effect: {listed(idle)}. "
            "Check the names of their nodes."
        )
    if model.unused:
        notes.append(f"Not in the structure, so left out: {listed(model.unused)}.")
    return notes
