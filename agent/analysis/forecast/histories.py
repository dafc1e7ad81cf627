"""Files of `unit,time,value`, as each unit's readings by age."""

from collections import defaultdict
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from agent.core.arrays import Floats
from agent.core.errors import InputError
from agent.core.stamps import format_minute
from agent.detect.wear.past import renewed
from agent.files.inspections import read_inspections
from agent.files.options import ReadOptions
from agent.spec.wear_model import AGE_SECONDS, CYCLES

USUAL_TIME_UNIT = "h"


@dataclass(frozen=True)
class UnitHistory:
    """One unit's readings, in order of age."""

    ages: Floats
    values: Floats

    def starts(self, other: "UnitHistory") -> bool:
        """Whether `other` is this history, carried on."""
        count = len(self.ages)
        return all(
            np.array_equal(own, whole[:count])
            for own, whole in ((self.ages, other.ages), (self.values, other.values))
        )


@dataclass(frozen=True)
class Histories:
    """The histories of all the units in one file."""

    source: str
    units: dict[str, UnitHistory]
    time_unit: str | None
    """None where neither the caller nor the file states one."""
    dated: bool
    """Whether the ages were worked out from dates."""
    value_label: str = "value"
    age_label: str | None = None
    """These two are the file's own names for its columns."""


def read_histories(
    source: str | Path,
    options: ReadOptions,
    time_unit: str | None = None,
    since: float | None = None,
) -> Histories:
    """The age is the column `age`, else `time`. Dates count from `since` or the first reading."""
    found = read_inspections(str(source), options, time_unit)
    stamps, time_unit = found.stamps, found.time_unit
    rows_of: dict[str, list[int]] = defaultdict(list)
    for row, name in enumerate(found.units or ["unit"] * len(found.values)):
        rows_of[name].append(row)
    ages = found.ages
    if ages is None:
        assert stamps is not None
        time_unit = time_unit or USUAL_TIME_UNIT
        ages = _ages_by_date(found.source, stamps, list(rows_of.values()), time_unit, since)
    units: dict[str, UnitHistory] = {}
    for name, rows in rows_of.items():
        *earlier, latest = _lives(np.array(rows), ages, stamps)
        lives = {f"{name} (life {n})": life for n, life in enumerate(earlier, 1)} | {name: latest}
        units |= {
            label: UnitHistory(ages[life], found.values[life]) for label, life in lives.items()
        }
    return Histories(
        found.source, units, time_unit, found.ages is None, found.value_column, found.age_label
    )


def _ages_by_date(
    source: str, stamps: Floats, units: list[list[int]], time_unit: str, since: float | None
) -> Floats:
    if time_unit == CYCLES:
        raise InputError("has dates, but ages count in cycles; add a column age", file=source)
    if since is not None and stamps.min() < since:
        raise InputError(
            f"is after the first reading of {source} ({format_minute(stamps.min())}); give the "
            "date when the unit was new, and only its readings since then",
            key="--since",
        )
    ages = np.empty(len(stamps))
    for rows in units:
        ages[rows] = stamps[rows] - (stamps[rows].min() if since is None else since)
    return ages / AGE_SECONDS[time_unit]


def _lives(rows: NDArray[np.intp], ages: Floats, stamps: Floats | None) -> list[NDArray[np.intp]]:
    """Rows in order of age. Where the age falls back as the dates go on, the unit was replaced."""
    starts = []
    if stamps is not None:
        rows = rows[np.argsort(stamps[rows], kind="stable")]
        by_date = pairwise(zip(stamps[rows].tolist(), ages[rows].tolist(), strict=True))
        starts = [
            index
            for index, ((then, age_then), (now, age)) in enumerate(by_date, 1)
            if now > then and renewed(age_then, age)
        ]
    return [life[np.argsort(ages[life], kind="stable")] for life in np.split(rows, starts)]
