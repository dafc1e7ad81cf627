"""Columns that could change what the rows mean, such as a tag, a quality or a kind of work.

Each is used or named: its rows are picked, the file is refused, or a remark names the column.
"""

import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field

from agent.core.errors import InputError, quoted
from agent.core.text import listed, shown
from agent.files.cells.names import key, tag_named, words
from agent.files.cells.numbers import is_missing, is_number
from agent.files.tables.header import is_data
from agent.files.tables.sheet import Sheet
from agent.spec.matching import match_key

_SIGNAL = re.compile(
    r"(?:tag|series|field|measurement|entity|sensor|channel|metric|parameter|signal|point|variable"
    r"|item|topic)(?:name|id|no)?|name|ch|kanal|messstelle|параметр|канал|датчик|тег"
)
_UNIT = re.compile(
    r"(?:unit|device|equipment|transmitter|tx|station|site|host|serial)(?:id|no)?|id"
)
_QUALITY = re.compile(r"(?:opc|data|value)?(?:q|qual|quality|qualität|якість|качество|valid|good)")
_STATUS = re.compile(r"status(?:code)?|state|mode|flag|type|kind|category|phase")
_BAD = re.compile(r"bad|uncertain|doubtful|questionable|invalid|false|no$|schlecht")
_MOST_VALUES = 1000
_MOST_CATEGORIES = 12


@dataclass
class Category:
    """What one column holds, from one pass over the table."""

    values: dict[str, str] = field(default_factory=dict)
    """Each distinct value as it was first written, by the text that conditions compare."""
    rows: int = 0
    changes: int = 0
    """How often a row's value differs from that of the row before."""
    shares_times: bool = False
    """Whether rows with different values have the same time."""

    @property
    def names(self) -> list[str]:
        return list(self.values.values())

    @property
    def repeats(self) -> bool:
        """Whether the column sorts the rows into a few groups, unlike a note or a row's number."""
        return 1 < len(self.values) < min(self.rows, _MOST_VALUES)


def survey(
    sheet: Sheet, used: Collection[str | None], time: Sequence[str] = ()
) -> dict[str, Category]:
    """The unused columns that hold text or are named like a category. `time` are its columns."""
    found = {
        name: Category() for name in sheet.names if name not in used and _may_sort(sheet, name)
    }
    if not found:
        return found
    time_at = [sheet.positions[name] for name in time]
    first: tuple[list[str], list[str]] | None = None
    before = None
    for _, rows in sheet.blocks():
        for row in rows:
            moment = [row[at] for at in time_at]
            first = first or (moment, row)
            for name, category in found.items():
                cell = row[at := sheet.positions[name]]
                category.rows += 1
                if before is None or cell != before[1][at]:
                    category.changes += before is not None
                    if len(category.values) < _MOST_VALUES:
                        category.values.setdefault(match_key(cell), cell.strip())
                for then, other in (first, before or first):
                    category.shares_times |= bool(time_at) and moment == then and cell != other[at]
            before = moment, row
    return found


def _is_known(name: str) -> bool:
    return any(kind.fullmatch(key(name)) for kind in (_SIGNAL, _UNIT, _QUALITY, _STATUS))


def _may_sort(sheet: Sheet, name: str) -> bool:
    if _is_known(name):
        return True
    cells = sheet.first_cells(name)
    return 2 * sum(map(is_data, cells)) < len(cells)


def remark_on_unread(sheet: Sheet, used: Collection[str | None]) -> None:
    """Name the unused columns that sort the rows into groups."""
    _remark(sheet, survey(sheet, [*used, *sheet.chosen_by_where]))


def _remark(sheet: Sheet, categories: dict[str, Category]) -> None:
    for name, category in categories.items():
        is_status = _QUALITY.fullmatch(key(name)) or _STATUS.fullmatch(key(name))
        few = len(category.values) <= _MOST_CATEGORIES
        if (category.repeats and (few or _is_known(name))) or (
            is_status and few and category.changes
        ):
            sheet.remark(
                f"the column {quoted(name)} is not read, so rows with {listed(category.names, 4)} "
                f"all count alike; to choose, give {_flag(name, category.names)}"
            )


def _flag(name: str, values: list[str]) -> str:
    return f"--where {quoted(f'{name}={next(filter(None, values))}', 100)}"


def without_bad_quality(sheet: Sheet, used: Collection[str | None]) -> Sheet:
    """The sheet without the rows that a column of quality calls bad."""
    for name in sheet.names:
        is_quality = _QUALITY.fullmatch(key(name)) or key(name) in ("status", "statuscode")
        cells = sheet.first_cells(name)
        # A number is left to the user: 0 is bad in classic OPC, and good in OPC UA.
        if name not in used and is_quality and not any(map(is_number, cells)):
            sheet = sheet.keeping(name, lambda cell: not _BAD.match(key(cell)), "of bad quality")
    return sheet


def signal_tags(sheet: Sheet) -> list[str]:
    """The values in all the columns that are named like one of tags."""
    others = [name for name in sheet.names if not _SIGNAL.fullmatch(key(name))]
    return [tag for category in survey(sheet, others).values() for tag in category.names]


def one_series(
    sheet: Sheet,
    used: Collection[str | None],
    time: Sequence[str],
    names: Sequence[str],
    unit: str | None = None,
) -> Sheet:
    """The rows of one signal, where the table has several: the one that `names` picks.

    Averaging them instead would hide one that is beyond a limit. In a fleet, whose column `unit`
    other columns may go with, only two rows of one unit and time show a second signal.
    """
    categories = survey(sheet, used, [*time, unit] if unit else time)
    mixed = {
        name: category
        for name, category in categories.items()
        if _mixes(name, category, bool(unit))
    }
    for name, category in mixed.items():
        if tag := tag_named(category.names, names):
            sheet.remark(f"took the rows whose {shown(name)} is {quoted(tag)}")
            spellings = [other for other in category.names if words(other) == words(tag)]
            return one_series(sheet.where(name, spellings), [*used, name], time, names, unit)
    for name, category in mixed.items():
        # Only a detector has names; without one, the table is a fleet's.
        other = "" if unit else ", or if they are units, give --column unit=NAME"
        other = " or the detector's where" if names else other
        raise InputError(
            f"holds several series, {listed(category.names)}; choose one with "
            f"{_flag(name, category.names)}{other}. If they are one signal, give --where for each",
            file=sheet.source,
            key=shown(name),
        )
    for name, category in categories.items():
        if _SIGNAL.fullmatch(key(name)) and len(category.values) == 1:
            sheet.options.remark_if_anothers(sheet.source, "tag", category.names[0], names)
    _remark(sheet, categories)
    return sheet


def _mixes(name: str, category: Category, in_fleet: bool) -> bool:
    if len([value for value in category.values if not is_missing(value)]) < 2:
        return False
    if _SIGNAL.fullmatch(key(name)):
        is_row_number = not category.repeats and all(map(is_number, category.names))
        return category.shares_times or not (is_row_number or in_fleet)
    if _QUALITY.fullmatch(key(name)) or _STATUS.fullmatch(key(name)) or not category.repeats:
        return False
    # Units that take turns on the air are one signal. Those that alternate row by row are not.
    alternates = not in_fleet and 2 * category.changes >= category.rows
    return category.shares_times or bool(_UNIT.fullmatch(key(name)) and alternates)
