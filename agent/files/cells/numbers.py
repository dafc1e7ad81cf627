"""One number as it is written, with a decimal point or a decimal comma."""

import re

from agent.files.options import DecimalMark

MISSING = frozenset(
    ("", "nan", "-nan", "na", "n/a", "n.a.", "#n/a", "#nv", "#н/д", "н/д", "null", "none", "\\n")
) | {"-", "--", "---", "–", "—"}

_SIGNS = str.maketrans("−–\xa0\u202f\u2009’０１２３４５６７８９．－", "--   '0123456789.-")


def _pattern(decimal: str, thousands: str) -> re.Pattern[str]:
    whole = rf"[0-9]+|[1-9][0-9]{{0,2}}([{thousands} '])[0-9]{{3}}(?:\1[0-9]{{3}})*"
    return re.compile(
        rf"[-+]?(?:(?:{whole})(?:[{decimal}][0-9]*)?|[{decimal}][0-9]+)(?:[eE][-+]?[0-9]+)?"
    )


_PATTERNS = {"point": _pattern(".", ","), "comma": _pattern(",", ".")}
_PLAIN = {"point": str.maketrans("", "", ", '"), "comma": str.maketrans(",", ".", ". '")}


class WorkbookNumber(str):
    """A number from a workbook's cell. It has a decimal point whatever the text around it has."""


def is_missing(cell: str) -> bool:
    return cell.strip().casefold() in MISSING


def parse_number(cell: str, mark: DecimalMark) -> float | None:
    """The number, or None if the cell is not one with this decimal mark."""
    if isinstance(cell, WorkbookNumber):
        return float(cell)
    text = bare(cell).translate(_SIGNS)
    if len(text) > 400 or not _PATTERNS[mark].fullmatch(text):
        return None
    return float(text.translate(_PLAIN[mark]))


def is_number(cell: str) -> bool:
    return parse_number(cell, "point") is not None or parse_number(cell, "comma") is not None


def bare(cell: str) -> str:
    """Without padding, invisible marks, and the `'…` or `="…"` that keep a cell text in Excel."""
    text = cell.strip().strip("\u200b\u200e\u200f\ufeff")
    return text[2:-1] if text.startswith('="') and text.endswith('"') else text.removeprefix("'")
