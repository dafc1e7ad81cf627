import math

import pytest

from agent.core.errors import InputError
from agent.files.tables.table import read_table


@pytest.fixture
def numbers(saved, options):
    def read(cells, delimiter=";", **given):
        rows = "".join(f'"{cell}"{delimiter and delimiter + "a"}\n' for cell in cells)
        path = saved(f"x{delimiter and delimiter + 'note'}\n{rows}")
        return read_table(path, options(**given)).numbers("x", allow_empty=True).tolist()

    return read


@pytest.mark.parametrize(
    ("cell", "value"),
    [
        ("1,234,567", 1234567),
        ("1.234.567", 1234567),
        ("1,234.5", 1234.5),
        ("1.234,5", 1234.5),
        ("1 234,5", 1234.5),
        ("1\xa0234,5", 1234.5),
        ("1\u202f234", 1234),
        ("1'234.5", 1234.5),
        ("0,123", 0.123),
        ("1234.567", 1234.567),
        ("−1,5E-3", -0.0015),
        ("+.5", 0.5),
        ("'12", 12),
    ],
)
def test_a_number_that_can_be_read_in_one_way_only_is(numbers, cell, value):
    assert numbers([cell]) == [value]


@pytest.mark.parametrize("cell", ["inf", "1e101", "1_000", "12 dB", "1,23,4", "1 2", "#DIV/0!"])
def test_anything_else_is_an_error_on_its_line(numbers, cell):
    with pytest.raises(InputError, match=":3: x: "):
        numbers(["1", cell, "2"])


def test_marks_of_a_missing_value_give_nan(numbers):
    assert all(map(math.isnan, numbers(["1", "", "NaN", "N/A", "#NV", "null", "-"])[1:]))


@pytest.mark.parametrize(("last", "first"), [("2,5", 1234), ("2.5", 1.234)])
def test_the_last_row_can_settle_the_first(numbers, last, first):
    assert numbers(["1.234"] * 3000 + [last])[0] == first


@pytest.mark.parametrize(
    ("cells", "delimiter", "first"),
    [
        (["1.234", "950"], ",", 1.234),
        (["1.234", "2"], "", 1.234),
        (["1,234", "950"], ";", 1.234),
        (["1,234", "950"], ",", 1234),
    ],
)
def test_the_delimiter_settles_what_the_column_does_not(numbers, cells, delimiter, first):
    assert numbers(cells, delimiter)[0] == first


@pytest.mark.parametrize(
    ("cell", "delimiter"),
    [("1.234", ";"), ("1.234", "\t"), ("1,234", "\t"), ("1,234", ""), ("1,234", ",")],
)
def test_an_ambiguous_column_names_the_flag_that_settles_it(numbers, cell, delimiter):
    with pytest.raises(InputError, match=r":2: x: .*ambiguous.*--decimal point"):
        numbers([cell, cell], delimiter)
    readings = {numbers([cell], delimiter, decimal=mark)[0] for mark in ("point", "comma")}
    assert readings == {1.234, 1234}


def test_another_column_can_settle_it(saved):
    assert read_table(saved("x;y\n1.234;0,5\n")).numbers("x").tolist() == [1234]


@pytest.mark.parametrize("cells", [["1,5", "2.5"], ["1.5", "2,5"]])
def test_a_column_with_both_marks_is_refused(numbers, cells):
    with pytest.raises(InputError, match=r":3: x: .*does not fit the decimal"):
        numbers(cells)


def test_a_number_far_down_settles_the_mark_for_those_above(numbers):
    assert numbers(["1.234", "12"] * 1000 + ["2,5"], ",")[:2] == [1234, 12]


def test_an_unusual_cell_among_plain_ones_is_read_in_its_place(numbers):
    cells = ["1,5", "", "1.234,5", "−2", "3"]
    assert numbers(cells) == pytest.approx([1.5, math.nan, 1234.5, -2, 3], nan_ok=True)
