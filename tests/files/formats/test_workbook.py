import subprocess
import sys
import zipfile
from datetime import date, datetime, time, timedelta

import odfdo
import openpyxl
import pytest
import xlwt

from agent.core.errors import InputError
from agent.files.failures.log import read_failure_log
from agent.files.readings import read_readings
from agent.files.tables.table import read_table

ROWS = [["time", "value"], [datetime(2026, 12, 21, 14, 5), 1.234], ["21.12.2026 14:06", "2,5"]]
EXPECTED = [(1797861900, 1.234), (1797861960, 2.5)]


@pytest.fixture
def workbook(tmp_path):
    def save(**sheets):
        book = openpyxl.Workbook()
        book.remove(book.active)
        for title, rows in sheets.items():
            sheet = book.create_sheet(title)
            for row in rows:
                sheet.append(row)
        book.save(tmp_path / "book.xlsx")
        return tmp_path / "book.xlsx"

    return save


def repack(path, change):
    with zipfile.ZipFile(path) as archive:
        members = {name: archive.read(name) for name in archive.namelist()}
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, change(content) if "worksheets/" in name else content)
    return path


def test_typed_cells_and_text_cells_mix(workbook, options):
    path = workbook(log=[["Course log"], [], *([None, *row] for row in ROWS)])
    assert list(read_readings(path, "value", options())) == EXPECTED
    assert read_table(path).lines == [4, 5]


def test_a_date_and_a_time_of_day_in_two_cells_are_joined(workbook, options):
    path = workbook(log=[["Date", "Time", "value"], [date(2026, 12, 21), time(14, 5), 1.234]])
    assert list(read_readings(path, "value", options())) == EXPECTED[:1]


def test_a_duration_cell_keeps_its_length(workbook, options):
    path = workbook(log=[["Interval (h)"], [timedelta(hours=50, minutes=30)], [timedelta(hours=2)]])
    assert read_failure_log(path, options()).by_unit[""].seconds.tolist() == [181800, 7200]


def test_the_only_sheet_with_data_is_taken_and_named(workbook, options, remarks):
    path = workbook(cover=[["Site east"]], log=ROWS, spare=[])
    assert list(read_readings(path, "value", options())) == EXPECTED
    assert "'log'" in remarks[0]


def test_several_sheets_with_data_need_the_flag(workbook, options):
    path = workbook(east=[["value"], [1], [2], [3]], west=ROWS)
    for sheet in (None, "north"):
        with pytest.raises(InputError, match=r"--sheet"):
            read_table(path, options(sheet=sheet))
    assert [len(read_table(path, options(sheet=sheet))) for sheet in ("WEST", "1")] == [2, 3]


def test_a_wrong_stated_size_loses_no_rows(workbook):
    path = repack(workbook(log=ROWS), lambda xml: xml.replace(b'"A1:B3"', b'"A1:A1"'))
    assert read_table(path).numbers("value").tolist() == [1.234, 2.5]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda xml: xml[:-60], "is damaged"),
        (lambda xml: xml + b" " * 11 * 2**20, "100 times its size"),
        (lambda xml: xml.replace(b'<row r="3"', b'<row r="99999999999"'), "1,048,576 rows"),
        (lambda xml: xml.replace(b'r="B3"', b'r="XFD3"'), ":3: .*2,000 columns"),
    ],
)
def test_a_damaged_or_outsize_workbook_is_refused(workbook, change, message):
    with pytest.raises(InputError, match=message):
        read_table(repack(workbook(log=ROWS), change))


def test_a_text_file_is_read_without_openpyxl(saved):
    path = saved("interval_hours\n1\n")
    script = (
        "import sys; sys.modules['openpyxl'] = None;"
        "from agent.files.tables.table import read_table;"
        f"print(len(read_table({str(path)!r})))"
    )
    assert subprocess.check_output([sys.executable, "-c", script], text=True) == "1\n"


def test_an_xls_workbook_has_its_dates_and_numbers(tmp_path, options):
    book = xlwt.Workbook()
    sheet, as_date = book.add_sheet("log"), xlwt.easyxf(num_format_str="YYYY-MM-DD hh:mm")
    for row, cells in enumerate(ROWS):
        for column, cell in enumerate(cells):
            sheet.write(row, column, cell, *[as_date] * isinstance(cell, datetime))
    book.save(tmp_path / "book.xls")
    assert list(read_readings(tmp_path / "book.xls", "value", options())) == EXPECTED
    (tmp_path / "book.xls").write_bytes((tmp_path / "book.xls").read_bytes()[:700])
    with pytest.raises(InputError, match="is damaged"):
        read_table(tmp_path / "book.xls")


def save_ods(path, rows, last_row):
    document, table = odfdo.Document("spreadsheet"), odfdo.Table("log")
    document.body.clear()
    table.set_values(rows)
    table.append_row(last_row)
    document.body.append(table)
    document.save(path)
    return path


def test_an_ods_workbook_has_its_dates_and_numbers_and_ends_at_its_last_cell(tmp_path, options):
    path = save_ods(tmp_path / "book.ods", ROWS, odfdo.Row(width=1, repeated=2_000_000))
    assert list(read_readings(path, "value", options())) == EXPECTED


def test_an_ods_row_that_repeats_beyond_the_limit_is_refused(tmp_path):
    row = odfdo.Row()
    row.append_cell(odfdo.Cell(1, repeated=10**9))
    with pytest.raises(InputError, match="2,000 columns"):
        read_table(save_ods(tmp_path / "book.ods", ROWS, row))
