"""An element's lives, read from a table of ages, or from the intervals of a failure log."""

from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from agent.analysis.system.lifetimes.life_data import LifeData, life_data
from agent.analysis.system.lifetimes.outcomes import read_outcomes, refuse_rows
from agent.analysis.system.spec import LONGEST_TIME, SHORTEST_TIME, unit_in_seconds
from agent.core.arrays import Floats
from agent.core.durations import UNIT_SECONDS
from agent.core.errors import InputError, quoted
from agent.core.text import listed, shown
from agent.files.cells.names import unit_seconds, words
from agent.files.cells.numbers import is_missing
from agent.files.failures.columns import EXPECTED, find_time_columns
from agent.files.failures.log import read_failure_log
from agent.files.options import ReadOptions
from agent.files.tables.categories import remark_on_unread
from agent.files.tables.table import DataTable, read_table

MOST_ROWS = 100_000
MOST_UNITS = 1e9
_LIFE = ("life", "lives", "lifetime", "age", "time_to_failure", "ttf", "hours", "time_to")
_INSTALLED = ("installed", "install_date", "installation_date", "date_installed", "fitted")
_REMOVED = ("removed", "removal_date", "date_removed", "replaced", "end", "end_date", "until")


def read_life_data(
    path: Path, time_unit: str, unit: str | None, options: ReadOptions
) -> tuple[LifeData, list[str]]:
    """The lives in the model's unit, and what the user should know about how they were read."""
    table = read_table(
        path, options, expect=(*EXPECTED, *_LIFE, "count", "entry", "time_from", *_INSTALLED)
    )
    if not 0 < len(table) <= MOST_ROWS:
        cure = "group equal lives with a column count" if len(table) else "add some lives"
        raise InputError(f"has {len(table):,} rows, not 1 to {MOST_ROWS:,}; {cure}", file=path)
    installed, removed = table.find("installed", *_INSTALLED), table.find("removed", *_REMOVED)
    has_dates = (
        installed and removed and table.holds_dates(installed) and not table.find("life", *_LIFE)
    )
    name = None if has_dates else _column_of_lives(table)
    if (name or has_dates) and unit is not None:
        raise InputError("picks rows of a failure log, but this is a table of lives", key="unit")
    if name:
        data, notes = _from_table(table, name, time_unit)
    elif installed and removed and has_dates:
        data, notes = _from_dates(table, installed, removed, time_unit)
    else:
        data, notes = _from_log(path, unit_in_seconds(time_unit), unit, options)
    if not data.failures:
        raise InputError(
            "holds no life that ended in a failure, so it cannot show how long one is; "
            "give the element a named distribution instead",
            file=path,
        )
    if not data.oldest:
        raise InputError("every life is zero; correct the times", file=path)
    if (zero := data.high == 0).any():
        ages = np.concatenate([data.low, data.high])
        least = ages[ages > 0].min() / 2
        notes.append(
            f"{data.count[zero].sum():g} of the lives are zero, and count as {least:.3g} "
            f"{time_unit}, half the shortest other."
        )
        low, high = (np.where(zero, least, ages) for ages in (data.low, data.high))
        data = life_data(low, high, data.entry, data.count)
    return data, notes


def _column_of_lives(table: DataTable) -> str | None:
    """None for a failure log: one with dates, intervals or running totals."""
    name = table.find("time", *_LIFE)
    if name and not table.holds_dates(name):
        return name
    if name := table.find("life", *_LIFE):
        return name
    try:
        find_time_columns(table, "time")
    except InputError:
        # As in Weibull++, whose column is called `Time to F or S`.
        begun = [
            name for name in table.names if words(name)[:1] in (("time",), ("life",), ("age",))
        ]
        found = begun or table.names
        return found[0] if len(found) == 1 else table.require("time")
    return table.names[0] if table.sheet.header_line is None and len(table.names) == 1 else None


def _from_table(table: DataTable, name: str, time_unit: str) -> tuple[LifeData, list[str]]:
    notes = []
    scale, stated = 1.0, unit_seconds(name)
    if stated and stated != UNIT_SECONDS.get(time_unit):
        scale = stated / unit_in_seconds(time_unit)
        notes.append(f"The column {quoted(name)} names its unit, and is converted to {time_unit}.")
    time = _ages(table, name, scale, allow_empty=False)
    start_name, entry_name = table.find("time_from"), table.find("entry")
    count_name = table.find("count", "quantity", "qty", "number_in_state")
    used = [name, start_name, entry_name, count_name]
    failed = _failed(table, used, notes)
    start = _ages(table, start_name, scale)
    entry = np.nan_to_num(_ages(table, entry_name, scale))
    low = np.where(failed & ~np.isnan(start), start, time)
    refuse_rows(table, start_name, low > time, "is after the row's time; it starts the interval")
    late = (entry > low) | (failed & (entry >= time) & (entry > 0))
    refuse_rows(
        table, entry_name, late, "is not before the row's time; give the age on entry, or 0"
    )
    count = np.ones(len(table))
    if count_name:
        count = np.nan_to_num(table.numbers(count_name, allow_empty=True), nan=1)
        wrong = (count < 0) | (count > MOST_UNITS) | (count % 1 != 0)
        refuse_rows(
            table, count_name, wrong, "is no number of units; give a whole number up to 1e9"
        )
    return life_data(low, np.where(failed, time, np.inf), entry, count), notes


def _from_dates(
    table: DataTable, installed: str, removed: str, time_unit: str
) -> tuple[LifeData, list[str]]:
    """A row for each unit, with the dates on which its life on record began and ended."""
    is_open = np.array([is_missing(text) for text in table.texts(removed)])
    cure = "for a unit that is still running, give the date on which the record ends"
    refuse_rows(table, removed, is_open, f"is no date; {cure}")
    time = (table.stamps(removed) - table.stamps(installed)) / unit_in_seconds(time_unit)
    refuse_rows(table, removed, time < 0, f"is before {shown(installed)}; correct one of them")
    notes = [f"Each life is the calendar time from {quoted(installed)} to {quoted(removed)}."]
    failed = _failed(table, [installed, removed], notes)
    return life_data(time, np.where(failed, time, np.inf)), notes


def _failed(table: DataTable, used: list[str | None], notes: list[str]) -> NDArray[np.bool_]:
    """Which lives ended in a failure. It adds to `notes` what the user should know of that."""
    used = [*used, *table.sheet.chosen_by_where]
    name, failed = read_outcomes(table, used)
    remark_on_unread(table.sheet, [*used, name])
    if name is None and (others := [each for each in table.names if each not in used]):
        notes.append(
            f"Every life counts as ended by a failure, and {listed(others)} went unread. If some "
            "units were still running, say so in a column named event."
        )
    return failed


def _ages(table: DataTable, name: str | None, scale: float, *, allow_empty: bool = True) -> Floats:
    if name is None:
        return np.full(len(table), np.nan)
    ages = table.numbers(name, allow_empty=allow_empty)
    refuse_rows(
        table, name, ages < 0, "is negative, which no life can be; correct or remove the row"
    )
    beyond = (ages > LONGEST_TIME / scale) | ((ages > 0) & (ages < SHORTEST_TIME / scale))
    refuse_rows(table, name, beyond, f"is out of range; give {SHORTEST_TIME:g} to {LONGEST_TIME:g}")
    return ages * scale + 0.0


def _from_log(
    path: Path, seconds: float, unit: str | None, options: ReadOptions
) -> tuple[LifeData, list[str]]:
    log = read_failure_log(path, options)
    units = log.by_unit
    if unit is not None and unit not in units:
        problem = f"{quoted(unit)} is not in the log, which has {listed(list(units))}"
        raise InputError(problem, key="unit")
    chosen = list(units.values()) if unit is None else [units[unit]]
    lives = np.concatenate([[], *(each.seconds for each in chosen)]) / seconds
    tails = np.array([each.tail_seconds for each in chosen]) / seconds
    note = (
        "The data is a failure log: each operating time between failures of a unit counts as a "
        "life, as if every repair made it new."
    )
    if log.dated and list(units) == [""]:
        note += " The log names no units, so it is taken for that of one."
    data = life_data(np.append(lives, tails), np.append(lives, np.full(len(tails), np.inf)))
    return data, [note]
