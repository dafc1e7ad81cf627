"""A study's file with its data read, its formula parsed and its distributions fitted."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from agent.analysis.generators.marginals import fit_marginal
from agent.analysis.generators.parzen import KernelDensity
from agent.analysis.generators.process import FEWEST_STEPS, independent_values
from agent.analysis.generators.record import Record, find_column, take_record
from agent.analysis.stress import strength as strengths
from agent.analysis.stress.formula import Formula, parse_formula
from agent.analysis.stress.spec import StrengthTests, StressSpec
from agent.analysis.stress.strength import Strength
from agent.core.arrays import Floats
from agent.core.durations import format_duration
from agent.core.errors import InputError
from agent.files.options import ReadOptions
from agent.files.tables.table import read_table
from agent.spec.document import Document, load_document
from agent.spec.source import LARGEST_VALUE
from agent.spec.yaml_tree import KeyPath

_Document = Document[StressSpec]


@dataclass(frozen=True)
class StressModel:
    """Everything that a load-and-strength study is computed from."""

    document: _Document
    formula: Formula
    record: Record
    """A column for each load that the formula uses, under the load's name."""
    marginals: list[KernelDensity]
    strength: Strength
    step_seconds: float | None
    """None where the rows are separate occasions rather than a series."""
    recorded_stress: Floats
    columns: list[str]
    """The file's own name for each load."""

    @property
    def spec(self) -> StressSpec:
        return self.document.value

    def stress(self, loads: Floats) -> Floats:
        """The stress of drawn loads, which lie along the last axis."""
        stress = _evaluate(self.formula, self.spec, self.record.names, loads)
        if (bad := _first_without_value(stress)) is not None:
            at = _stated(self.record.names, loads.reshape(-1, loads.shape[-1])[bad])
            raise self.document.error(
                ("stress",),
                f"has no finite value at the drawn loads {at}; bound the load with "
                "prior: {lower: …, upper: …}, or guard the formula, as in sqrt(max(x, 0))",
            )
        return stress


def load_stress_model(path: Path, options: ReadOptions) -> StressModel:
    document = load_document(path, StressSpec)
    spec = document.value
    with _located(document, ("stress",)):
        formula = parse_formula(spec.stress, [*spec.loads, *spec.constants])
        names = [name for name in spec.loads if name in formula.names]
        if not names:
            raise InputError(f"uses no load; put in one of {', '.join(spec.loads)}")
    if unused := [name for name in spec.loads if name not in names]:
        options.remark(f"{path}: the formula does not use {', '.join(unused)}")
    record = _read_record(document, names, options)
    columns, record = record.names, replace(record, names=names)
    step_seconds = _step_seconds(document, record, options.remark)
    stress = _evaluate(formula, spec, names, record.values)
    if (bad := _first_without_value(stress)) is not None:
        raise document.error(
            ("stress",),
            f"has no finite value at {_stated(names, record.values[bad])} "
            f"({record.source}:{record.lines[bad]}); correct the formula or that row",
        )
    marginals = []
    for name, values in zip(names, record.values.T, strict=True):
        size = independent_values(values, as_process=step_seconds is not None)
        with _located(document, ("loads", name, "prior")):
            remark = _about(name, options.remark)
            marginals.append(fit_marginal(values, spec.loads[name].prior, remark, sample_size=size))
    strength = _strength(document, options)
    return StressModel(
        document, formula, record, marginals, strength, step_seconds, stress, columns
    )


@contextmanager
def _located(document: _Document, at: KeyPath) -> Iterator[None]:
    """Points an error at this key of the model, and keeps the place in a data file."""
    try:
        yield
    except InputError as error:
        if error.file:
            raise document.error(at, str(error)) from None
        raise document.error((*at, error.key) if error.key else at, error.problem) from None


def _about(name: str, remark: Callable[[str], None]) -> Callable[[str], None]:
    return lambda text: remark(f"{name}: {text}")


def _read_record(document: _Document, names: list[str], options: ReadOptions) -> Record:
    spec = document.value
    wanted = [spec.loads[name].column or name for name in names]
    with _located(document, ("record",)):
        table = read_table(spec.record, options, expect=wanted)
    columns = []
    for name, column in zip(names, wanted, strict=True):
        with _located(document, ("loads", name)):
            columns.append(find_column(table, column))
    return take_record(table, columns, in_time_order=True)


def _step_seconds(
    document: _Document, record: Record, remark: Callable[[str], None]
) -> float | None:
    spec = document.value
    step = spec.sample_every or record.step_seconds
    if step and record.step_seconds and not 0.8 < step / record.step_seconds < 1.25:
        problem = f"contradicts the record, whose rows are {format_duration(record.step_seconds)}"
        raise document.error(("sample_every",), f"{problem} apart; remove it")
    needs_series = [key for key in ("period", "levels", "sample_every") if getattr(spec, key)]
    if step is None and needs_series:
        raise document.error(
            (needs_series[0],),
            "needs the time between the record's rows; give it a time column with even steps, "
            "or add sample_every",
        )
    if step and len(record.values) <= FEWEST_STEPS and not needs_series:
        remark(f"{record.source}: too short for a series, so its rows count as separate occasions")
        return None
    if step and spec.period and spec.period < step:
        problem = f"is shorter than one step of the record; give at least {format_duration(step)}"
        raise document.error(("period",), problem)
    return step


def _strength(document: _Document, options: ReadOptions) -> Strength:
    spec = document.value.strength
    if isinstance(spec, float):
        return strengths.fixed_strength(spec)
    if not isinstance(spec, StrengthTests):
        return strengths.named_strength(spec)
    with _located(document, ("strength", "data")):
        table = read_table(spec.data, options, expect=[spec.column or "strength"])
    with _located(document, ("strength", "column")):
        column = find_column(table, spec.column or ("strength" if table.names[1:] else "1"))
    record = take_record(table, [column], in_time_order=False)
    tests = record.values[:, 0]
    if tests.min() <= 0:
        problem = f"{tests.min():g} is no strength; give a positive one, or remove the row"
        raise InputError(problem, file=record.source, line=int(record.lines[tests.argmin()]))
    with _located(document, ("strength", "prior")):
        remark = _about("strength", options.remark)
        distribution = fit_marginal(tests, spec.prior, remark, sample_size=len(tests))
    return strengths.strength_from_tests(tests, distribution)


def _evaluate(formula: Formula, spec: StressSpec, names: list[str], loads: Floats) -> Floats:
    columns = {name: loads[..., index] for index, name in enumerate(names)}
    used = {name: value for name, value in spec.constants.items() if name in formula.names}
    return formula.evaluate({**used, **columns})


def _first_without_value(stress: Floats) -> int | None:
    bad = ~(np.abs(stress) <= LARGEST_VALUE)
    return int(bad.argmax()) if bad.any() else None


def _stated(names: list[str], loads: Floats) -> str:
    return ", ".join(f"{name} = {value:.6g}" for name, value in zip(names, loads, strict=True))
