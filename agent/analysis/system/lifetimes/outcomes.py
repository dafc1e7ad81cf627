"""The column of a table of lives that says which units failed, and which were still running."""

from collections.abc import Collection

import numpy as np
from numpy.typing import NDArray

from agent.core.errors import quoted
from agent.files.cells.names import key
from agent.files.tables.table import DataTable

_FAILED = ("failed", "failure", "fail", "f", "fault", "ausfall", "відмова", "отказ")
_RUNNING = (
    *("running", "censored", "rightcensored", "suspended", "suspension", "survived", "survivor"),
    *("working", "inservice", "s", "c"),
)
_WORDS = dict.fromkeys(_FAILED, True) | dict.fromkeys(_RUNNING, False)
_FLAGS = {"1": True, "true": True, "yes": True, "0": False, "false": False, "no": False}


def read_outcomes(
    table: DataTable, used: Collection[str | None]
) -> tuple[str | None, NDArray[np.bool_]]:
    """The column, if there is one, and whether each row is a failure.

    Taking running units for failed ones shortens every figure, so a column that may say which are
    which is used or refused, whatever its name.
    """
    chosen = table.sheet.chosen("censored")
    event = None if chosen else table.find("event", "status", "state", "failed")
    name = event or table.find("censored", "suspended")
    if name is None and table.sheet.options.columns.get("event") != "":
        name = event = _by_content(table, [other for other in table.names if other not in used])
    if name is None:
        return None, np.ones(len(table), dtype=bool)
    meanings = _WORDS | {word: flag == (event is not None) for word, flag in _FLAGS.items()}
    marks = _marks(table, name)
    unknown = np.array([mark not in meanings for mark in marks])
    refuse_rows(table, name, unknown, "is not an event; write failed or running, or 1 or 0")
    return name, np.array([meanings[mark] for mark in marks])


def refuse_rows(table: DataTable, name: str | None, wrong: NDArray[np.bool_], problem: str) -> None:
    """Raise an error at the first wrong row of a column, if there is one."""
    if name and wrong.any():
        row = int(wrong.argmax())
        raise table.error(row, name, f"{quoted(table.texts(name)[row])} {problem}")


def _by_content(table: DataTable, names: list[str]) -> str | None:
    marks = {name: set(_marks(table, name)) for name in names}
    for name, found in marks.items():
        if found <= _WORDS.keys() and (found - {"c"}):
            table.sheet.remark(f"took {quoted(name)} to say which units failed")
            return name
    for name, found in marks.items():
        has_flags = len(found - {""}) > 1 and found - {""} <= _FLAGS.keys()
        has_words = any(len(mark) > 1 for mark in found & _WORDS.keys()) or {"f", "s"} <= found
        if has_flags or has_words:
            raise table.sheet.error(
                table.sheet.header_line,
                name,
                f"may say which units failed, but not clearly; give --column event={quoted(name)} "
                f"if 1 means failed, --column censored={quoted(name)} if it means still running, "
                "or --column event= if every unit failed",
            )
    return None


def _marks(table: DataTable, name: str) -> list[str]:
    # A spreadsheet may have saved 1 as 1.0, and `key` would drop the point or a minus sign.
    cells = [cell.strip() for _, cell in table.sheet.cells(name)]
    numbers = (cell.replace(",", ".").rstrip("0") + "0" for cell in cells)
    return [
        number[0] if number in ("1.0", "0.0") else cell if cell[:1] == "-" else key(cell)
        for number, cell in zip(numbers, cells, strict=True)
    ]
