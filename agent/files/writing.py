"""CSV that a spreadsheet cannot take for formulas, and that our reader reads back exactly."""

import math
import re
import unicodedata
from collections.abc import Iterable, Sequence
from typing import TextIO

from agent.files.formats.rows import TOTAL_LABELS, trimmed

_PLAIN_NUMBER = re.compile(r"[-+][0-9]+(\.[0-9]+)?([eE][-+]?[0-9]+)?")
# Semicolons and tabs too, as a spreadsheet set up for them would start a new cell there.
_NEEDS_QUOTES = re.compile(r'[,;|"\t\r\n\x1f]')


def write_csv(stream: TextIO, header: Sequence[str], rows: Iterable[Iterable[object]]) -> None:
    """Numbers keep every digit. None and NaN are empty cells."""
    stream.write(_line(header))
    stream.writelines(map(_line, rows))


def unguarded(cell: str) -> str:
    """A cell's text, without padding or the apostrophe that `write_csv` puts before some."""
    return cell[1:] if cell.startswith("'") and _needs_guard(cell[1:]) else _tidy(cell)


def _line(values: Iterable[object]) -> str:
    return (",".join(map(_cell, values)) or '""') + "\n"


def _cell(value: object) -> str:
    if isinstance(value, float):
        return "" if math.isnan(value) else repr(float(value))
    text = "" if value is None else str(value)
    if _needs_guard(text):
        text = "'" + text
    return '"' + text.replace('"', '""') + '"' if _NEEDS_QUOTES.search(text) else text


def _tidy(text: str) -> str:
    return unicodedata.normalize("NFC", trimmed(text))


def _needs_guard(text: str) -> bool:
    """Whether a spreadsheet would run the text, or our reader would trim it or skip its row."""
    if text != _tidy(text) or text != text.strip() or text in TOTAL_LABELS:
        return True
    return text.startswith(tuple("=+-@#'`_*")) and not _PLAIN_NUMBER.fullmatch(text)
