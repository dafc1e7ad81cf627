"""A file's rows as the inputs of one detector, oldest first."""

import heapq
import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from itertools import pairwise
from operator import itemgetter
from typing import Any, TypeVar

from agent.core.durations import HOUR
from agent.core.errors import InputError
from agent.core.inputs import Covariate, Inspection, Mark
from agent.core.stamps import format_minute, format_stamp
from agent.files.covariates import read_other_columns, read_with_covariates
from agent.files.failures.log import read_failure_log
from agent.files.inspections import read_inspections
from agent.files.marks import read_marks
from agent.files.options import ReadOptions
from agent.files.readings import read_readings, value_column_of
from agent.spec.source import FailureSource, InspectionSource, ReadingSource, SourceSpec

Result = TypeVar("Result")


@dataclass(frozen=True)
class History:
    spec: SourceSpec
    """The detector's, with `since` set where the file says when observation began."""
    inputs: Iterable[Any]
    end: float | None = None
    origin: float | None = None
    """For a log with no dates, the time that stands for 0 operating hours."""
    other_columns: Callable[[], dict[str, list[tuple[float, float]]]] = dict
    """Reads the file's other numeric columns, each as times and values."""
    value_column: Callable[[], str] = str
    """Finds the name of the column of values."""


class _OutOfOrderError(Exception):
    pass


def use_history(
    spec: SourceSpec, source: str, options: ReadOptions, use: Callable[[History], Result]
) -> Result:
    """Call `use` with the file's history.

    Readings are streamed. If one proves to be out of order, `use` is abandoned, and called again
    with them all sorted.
    """
    options = options if options.timezone else replace(options, timezone=spec.timezone)
    marks, options = read_marks(source, options)
    if marks:
        return use_history(spec, source, options, lambda history: use(_with(marks, history)))
    if isinstance(spec, FailureSource):
        return use(_failures(spec, source, options))
    if isinstance(spec, InspectionSource):
        return use(_inspections(spec, source, options))
    assert isinstance(spec, ReadingSource)
    others = partial(read_other_columns, spec, source, options)
    named = partial(value_column_of, source, options, spec)
    history = partial(History, spec, other_columns=others, value_column=named)
    try:
        return use(history(_while_in_order(_rows(spec, source, options))))
    except _OutOfOrderError:
        rows = list(_rows(spec, source, options))
    times = [row[0] for row in rows if type(row) is not Covariate]
    if sum(b < a for a, b in pairwise(times)) > sum(b > a for a, b in pairwise(times)):
        rows.reverse()
        times.reverse()
    if back := [later for earlier, later in pairwise(times) if later < earlier]:
        options.remark(
            f"{source}: the time steps back in {len(back):,} of its rows, first to "
            f"{format_minute(back[0])}; the rows were sorted by time"
        )
    rows.sort(key=lambda row: (row[0], type(row) is not Covariate))
    return use(history(rows))


def _with(marks: list[Mark], history: History) -> History:
    """A mark goes before the inputs of its own time. A late covariate does not bring it forward."""
    return replace(history, inputs=heapq.merge(marks, history.inputs, key=_merge_time))


def _merge_time(item: Any) -> float:
    return -math.inf if type(item) is Covariate else float(item[0])


def _rows(spec: ReadingSource, source: str, options: ReadOptions) -> Iterator[Any]:
    if spec.covariates:
        return read_with_covariates(spec, source, options)
    return read_readings(source, spec.value, options, spec.time, spec=spec)


def _while_in_order(rows: Iterator[Any]) -> Iterator[Any]:
    newest = -math.inf
    for row in rows:
        if type(row) is not Covariate:
            if row[0] < newest:
                raise _OutOfOrderError
            newest = row[0]
        yield row


def _failures(spec: FailureSource, source: str, options: ReadOptions) -> History:
    log = read_failure_log(source, options, spec.status, spec.time, spec=spec)
    origin = None if log.dated else spec.since_seconds or 0.0
    shift = origin or 0.0
    if spec.since is None and log.start is not None:
        spec = spec.model_copy(update={"since": format_stamp(log.start)})
    if (units := len(log.by_unit)) > spec.units:
        options.remark(
            f"{source}: the log names {units} units but the detector has units: {spec.units}, "
            "so failures will seem too frequent; correct units, or give --where unit=NAME"
        )
    reports = [report._replace(time=round(report.time + shift, 6)) for report in log.reports]
    return History(spec, reports, None if log.end is None else log.end + shift, origin)


def _inspections(spec: InspectionSource, source: str, options: ReadOptions) -> History:
    found = read_inspections(source, options, spec.age_unit, spec)
    if (units := len(set(found.units or ()))) > 1:
        problem = f"names {units:,} units, and a wear detector follows one; give --where unit=NAME"
        raise InputError(problem, file=found.source)
    if found.ages is None and spec.age:
        problem = "has no ages, which the detector needs; add a column age, or give --column age=…"
        raise InputError(problem, file=found.source)
    times, origin = found.stamps, None
    if times is None:
        assert found.ages is not None
        origin = None if spec.since else 0.0
        # With no dates, a cycle is drawn as an hour.
        times = ((spec.since_seconds or 0.0) + found.ages * (spec.age_seconds or HOUR)).round(6)
    ages = [None] * len(times) if found.ages is None or not spec.age else found.ages.tolist()
    rows = map(Inspection, times.tolist(), found.values.tolist(), ages)
    ordered = sorted(rows, key=itemgetter(0))
    return History(spec, ordered, origin=origin, value_column=lambda: found.value_column)
