"""The sheets of .xlsx, .xls and .ods workbooks, each through its library, as Python values."""

import io
import warnings
from collections.abc import Callable, Iterator, Sequence
from datetime import datetime, timedelta
from decimal import Decimal
from functools import partial
from itertools import repeat
from typing import Any, BinaryIO, NamedTuple

from agent.files.formats.rows import MOST_COLUMNS

MOST_ROWS = 1_048_576


class Worksheet(NamedTuple):
    """One sheet of an open workbook."""

    title: str
    is_visible: bool
    rows: Callable[[], Iterator[Sequence[object]]]
    """Every row from the first, with None for an empty cell."""


def xlsx_sheets(file: BinaryIO) -> list[Worksheet]:
    import openpyxl

    def rows(sheet: Any) -> Iterator[Sequence[object]]:
        # Some programs state a wrong size, which openpyxl would cut the sheet to.
        sheet.reset_dimensions()
        yield from sheet.iter_rows(values_only=True)

    with warnings.catch_warnings(action="ignore"):
        book = openpyxl.load_workbook(file, read_only=True, data_only=True, keep_links=False)
    return [
        Worksheet(s.title, s.sheet_state == "visible", partial(rows, s)) for s in book.worksheets
    ]


def xls_sheets(file: BinaryIO) -> list[Worksheet]:
    import xlrd

    book = xlrd.open_workbook(file_contents=file.read(), logfile=io.StringIO(), ragged_rows=True)

    def value(cell: Any) -> object:
        match cell.ctype:
            case xlrd.XL_CELL_DATE:
                moment: datetime = xlrd.xldate_as_datetime(cell.value, book.datemode)
                # A time of day, or a duration, is a date in the calendar's first year.
                return moment if cell.value > 366 else timedelta(days=cell.value)
            case xlrd.XL_CELL_NUMBER:
                return int(cell.value) if cell.value.is_integer() else cell.value
            case xlrd.XL_CELL_BOOLEAN:
                return bool(cell.value)
            case xlrd.XL_CELL_ERROR:
                return xlrd.error_text_from_code.get(cell.value, "#N/A")
        return cell.value or None

    def rows(sheet: Any) -> Iterator[Sequence[object]]:
        return (list(map(value, cells)) for cells in sheet.get_rows())

    return [Worksheet(s.name, not s.visibility, partial(rows, s)) for s in book.sheets()]


def ods_sheets(file: BinaryIO) -> list[Worksheet]:
    import odfdo

    document = odfdo.Document(io.BytesIO(file.read()))
    return [
        Worksheet(table.name or "", document.get_table_displayed(index), partial(_ods_rows, table))
        for index, table in enumerate(document.body.tables)
    ]


def _ods_rows(table: Any) -> Iterator[Sequence[object]]:
    """A sheet ends in empty rows and cells that repeat a million times, which are not expanded."""
    blanks = 0
    for row in table.get_elements("descendant::table:table-row"):
        values: list[object] = []
        for cell in row.get_elements("table:table-cell|table:covered-table-cell"):
            room = max(MOST_COLUMNS + 1 - len(values), 1)
            values += [_ods_value(cell)] * min(cell.repeated or 1, room)
        while values and values[-1] is None:
            values.pop()
        if values:
            yield from repeat((), min(blanks, MOST_ROWS))
            yield from repeat(values, min(row.repeated or 1, MOST_ROWS + 1))
        blanks = 0 if values else blanks + (row.repeated or 1)


def _ods_value(cell: Any) -> object:
    # Some programs write text with no type, which odfdo takes for an empty cell.
    if cell.type in (None, "string"):
        return "\n".join(line.inner_text for line in cell.get_elements("text:p")) or None
    value = cell.get_value()
    return float(value) if isinstance(value, Decimal) else value
