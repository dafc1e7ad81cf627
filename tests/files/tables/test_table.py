import codecs
import csv
import gzip

import pytest

from agent.core.errors import InputError
from agent.files.tables import table as table_module
from agent.files.tables.table import read_table

CLEAN = "unit,time,value\nA,0,1.5\nA,250,1234.25\nB,0,-0.75\n"
CONTENT = (["A", "A", "B"], [0, 250, 0], [1.5, 1234.25, -0.75])
ROLES = ("unit", "time", "value")


def content(path, options=None):
    table = read_table(path, options, expect=ROLES)
    unit, time, value = map(table.require, ROLES)
    return table.texts(unit), table.numbers(time).tolist(), table.numbers(value).tolist()


VARIANTS = {
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "doubled cr": CLEAN.replace("\n", "\r\r\n"),
    "no last line end": CLEAN.rstrip(),
    "dos end mark": CLEAN + "\x1a",
    "zeros after a power cut": CLEAN + "\0" * 64,
    "semicolons": CLEAN.replace(",", ";"),
    "tabs": CLEAN.replace(",", "\t"),
    "bars": CLEAN.replace(",", " | "),
    "decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "tabs and decimal commas": CLEAN.replace(",", "\t").replace(".", ","),
    "quoted decimal commas": 'unit,time,value\nA,0,"1,5"\nA,250,"1234,25"\nB,0,"-0,75"\n',
    "declared delimiter": "sep=:\n" + CLEAN.replace(",", ":"),
    "spaces": CLEAN.replace(",", " , "),
    "all quoted": '"' + CLEAN.replace(",", '","').replace("\n", '"\n"')[:-1],
    "trailing delimiter": CLEAN.replace("\n", ",\n"),
    "trailing delimiter in the rows only": CLEAN.replace("5\n", "5,\n"),
    "empty first column": "," + CLEAN.replace("\n", "\n,"),
    "empty rows": "\n\n" + CLEAN.replace("\nB", "\n,,\n  \nB") + ",,\n\n",
    "title": "Wear log; site 5, east\n\n" + CLEAN,
    "title with roles and data": "Unit,5\nTime,21.12.2026 14:05\n,,\n" + CLEAN,
    "title shaped like the data": "Site,5,7\n" + CLEAN,
    "group names above": "What,When,Reading\n" + CLEAN,
    "comments": "# Exported: 2026-12-21\n" + CLEAN.replace("\nB", "\n# new fuse, 5 A\nB"),
    "commented header": "# " + CLEAN,
    "code fence": "```csv\n" + CLEAN + "```\n",
    "header in other spelling": CLEAN.replace("unit,time,value", "UNIT ,Time (h), Value [dB]"),
    "header with units after commas": CLEAN.replace("time,value", '"Time, h","Value, dB"'),
    "header in German": CLEAN.replace("unit,time,value", "Gerät,Zeit,Messwert"),
    "header over two lines": CLEAN.replace("time,value", '"Time\n(h)",value'),
    "row of units": CLEAN.replace("value\n", "value\n,h,dB\n"),
    "row of no units": CLEAN.replace("value\n", "value\n-,-,-\n"),
    "files joined": CLEAN.replace("\nB", "\n\ufeffunit,time,value\nB"),
    "notes": 'unit,note,time,value\nA,"a;b;c\n\nd",0,1.5\nA,x;y,250,1234.25\nB,5" tube,0,-0.75\n',
    "total": CLEAN + "Total,250,1235\n",
}


@pytest.mark.parametrize("text", VARIANTS.values(), ids=VARIANTS)
def test_a_file_as_people_save_it_reads_like_the_clean_one(saved, text):
    assert content(saved(text)) == CONTENT


@pytest.mark.parametrize("text", ["Site,5,7\n" + CLEAN, CLEAN + "Total,250,1235\n"])
def test_numbers_that_are_left_out_get_a_remark(saved, options, remarks, text):
    content(saved(text), options())
    assert len(remarks) == 1


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1251"]
)
def test_cyrillic_is_read_in_each_encoding(saved, encoding):
    assert content(saved(CLEAN.replace("B", "Передавач"), encoding))[0][2] == "Передавач"


def test_a_code_page_is_judged_from_the_whole_file_and_named(saved, options, remarks):
    path = saved(CLEAN + "A,1,1.5\n" * 20_000 + "Süd,1,1\n", "cp1252")
    assert content(path, options())[0][-1] == "Süd"
    assert "cp1252" in remarks[0]


def test_a_code_page_that_no_word_reveals_needs_the_flag_where_it_matters(saved, options):
    path = saved(CLEAN.replace("B", "Б1"), "cp1251")
    assert read_table(path).numbers("value").tolist() == CONTENT[2]
    with pytest.raises(InputError, match=r":4: unit: .*--encoding cp1251"):
        content(path)
    assert content(path, options(encoding="cp1251"))[0][2] == "Б1"


def test_a_byte_order_mark_overrules_the_flag(saved, options):
    path = saved(codecs.BOM_UTF8 + CLEAN.replace("B", "Б1").encode())
    assert content(path, options(encoding="cp1252"))[0][2] == "Б1"


def test_a_broken_letter_is_an_error_only_in_a_cell_that_is_used(saved):
    table = read_table(saved("unit,note,n\nSüd,".encode() + b"cut \xc3,1\n"))
    assert table.texts("unit") == ["Süd"]
    with pytest.raises(InputError, match=r":2: note: .*not valid utf-8"):
        table.texts("note")


def test_an_accent_is_the_same_however_it_is_composed(saved):
    assert read_table(saved("unit,n\nSu\u0308d,1\nSüd,2\n")).texts("unit") == ["Süd", "Süd"]


@pytest.mark.parametrize("header", ["interval_hours", "Interval, h", "Title\ninterval"])
def test_commas_in_a_single_column_are_decimal_marks(saved, header):
    table = read_table(saved(f"{header}\n1,5\n20\n3,25\n"))
    assert table.numbers(*table.names).tolist() == [1.5, 20, 3.25]


def test_two_columns_of_whole_numbers_are_not_decimals(saved):
    assert read_table(saved("a,b\n1,5\n2,25\n")).numbers("b").tolist() == [5, 25]


@pytest.mark.parametrize(
    ("top", "values"),
    [
        ('note,value\n"new fuse\n",3\n', [3, 5, 6, 7, 8]),
        ('note,"value\n(dB)"\n', [5, 6, 7, 8]),
    ],
)
def test_a_line_break_in_a_cell_does_not_make_two_columns_one(saved, top, values):
    table = read_table(saved(top + ",5\n,6\n,7\n,8\n"), expect=["note", "value"])
    assert table.numbers(table.require("value")).tolist() == values


def test_a_table_of_text_alone_has_its_first_full_row_as_header(saved):
    table = read_table(saved("Edges\nfrom;to\ns;h\nh;t\n"))
    assert table.texts("from") == ["s", "h"]


def test_a_file_with_no_header_has_numbered_columns(saved, options):
    path = saved("A,0,1.5\nA,250,1234.25\nB,0,-0.75\n")
    with pytest.raises(InputError, match=r"no header.*--column unit=NUMBER"):
        content(path)
    assert content(path, options(columns={"unit": "1", "time": "2", "value": "3"})) == CONTENT


def test_lines_count_from_the_top_of_the_file(saved):
    table = read_table(saved('Title\n\nnote,n\n"two\r\nlines",1\n\nx,2\n' + "y,3\n" * 600))
    assert (table.lines[:2], table.lines[-1]) == ([4, 7], 607)


def test_a_flag_names_a_column_in_any_spelling_and_frees_it_of_other_roles(saved, options):
    table = read_table(saved("Time,Age (h),value\n1,2,3\n"), options(columns={"unit": "time"}))
    assert (table.find("unit"), table.find("time"), table.find("x", "age")) == (
        ("Time", None, "Age (h)")
    )


def test_a_longer_name_is_another_column(saved):
    table = read_table(saved("time_from,value_min,value_max\n1,2,3\n"))
    assert (table.find("time"), table.find("value")) == (None, None)


def test_a_repeated_name_must_be_settled(saved, options):
    path = saved("value,value\n1,2\n")
    with pytest.raises(InputError, match="--column value="):
        read_table(path).find("value")
    table = read_table(path, options(columns={"value": "2"}))
    assert table.numbers(table.require("value")).tolist() == [2]


FAULTS = {
    "empty": (b"\n \n", "is empty"),
    "unquoted decimal comma": (CLEAN + "B,1,2,5\n", r":5: this row has 4 cells.*decimal comma"),
    "open quote": (CLEAN + '"B,1,2\nB,2,3\n', ":5: a quote is left open"),
    "open quote in the header": ('"' + CLEAN, ":1: a quote is left open"),
    "junk": (CLEAN + "B,1,about 5\n", ":5: value: 'about 5' is not a number"),
    "junk in the first row": (CLEAN.replace("0,1.5", "x,y"), ":2: time: 'x' is not a number"),
    "short row": (CLEAN + "B,1\n", ":5: value: has no number"),
    "old workbook": (b"\xd0\xcf\x11\xe0" + bytes(100), "save it as .xlsx"),
    "gzip": (gzip.compress(CLEAN.encode()), "compressed"),
    "binary": (bytes(range(256)) * 9, "is not text"),
    "html": ("<html><table><tr><td>1", "HTML"),
    "long cell": (CLEAN + "x" * 140_000 + ",1,1\n", ":5: a cell is over the limit of 131,072"),
    "endless line": ("1," * 600_000, "longer than 1 MiB"),
    "too wide": (("a," * 2001 + "\n") * 2, "2,000 columns"),
}


@pytest.mark.parametrize(("text", "message"), FAULTS.values(), ids=FAULTS)
def test_a_fault_is_named_with_its_place(saved, text, message):
    with pytest.raises(InputError, match=message):
        content(saved(text))


def test_short_rows_under_a_wide_header_count_towards_the_limit_of_cells(saved, monkeypatch):
    monkeypatch.setattr(table_module, "MOST_CELLS", 10_000)
    with pytest.raises(InputError, match="10,000 cells"):
        read_table(saved(",".join(f"c{i}" for i in range(100)) + "\n1,2" * 200))


@pytest.mark.parametrize("name", ["missing.csv", ".", "a\0b"])
def test_a_path_that_is_no_file_is_refused(tmp_path, name):
    with pytest.raises(InputError, match="cannot be read"):
        read_table(f"{tmp_path}/{name}")


def test_every_public_file_reads_as_the_csv_module_reads_it(data, options, remarks):
    for path in data.glob("*.csv"):
        header, *rows = csv.reader(path.read_text().splitlines())
        table = read_table(path, options())
        assert table.names == header
        for name, cells in zip(header, zip(*rows, strict=True), strict=True):
            try:
                expected = [float(cell or "nan") for cell in cells]
            except ValueError:
                assert table.texts(name) == list(cells)
            else:
                assert str(table.numbers(name, allow_empty=True).tolist()) == str(expected)
    assert not remarks
