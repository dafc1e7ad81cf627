import csv
import io
import re

import numpy as np
import pytest
from hypothesis import assume, example, given
from hypothesis import strategies as st

from agent.files.tables.table import read_table
from agent.files.writing import write_csv

TEXT = st.text(st.characters(codec="utf-8", exclude_characters="\ufffd"), max_size=6)
AWKWARD = st.text("=+-@'\"#;,| \t\r\n1.a", max_size=6)


def written(header, rows):
    stream = io.StringIO(newline="")
    write_csv(stream, header, rows)
    return stream.getvalue()


@pytest.mark.parametrize("text", ["=1+1", "+A1", "-2+3", "@SUM(A1)", "\t=1", "\r=1", " =1"])
def test_no_text_cell_starts_a_formula(text):
    cells = [row[0] for row in csv.reader(io.StringIO(written([text], [[text]]), newline=""))]
    assert cells == ["'" + text] * 2


def test_numbers_are_plain_and_missing_ones_are_empty():
    row = [-1.5, np.float64(0.1), np.int64(-3), "-2", None, float("nan")]
    assert written(["a"], [row]) == "a\n-1.5,0.1,-3,-2,,\n"


@given(st.lists(st.tuples(TEXT | AWKWARD, st.floats(-1e100, 1e100)), max_size=5))
@example([("Total", 1.234), ("# a", 950.0), ("'=", 1e-7), ("unit", 0.0), ("```", 1.0)])
@example([("\x00", 0.0), ("a\x08", 0.0), ("\x0b\x0c", 0.0)])
@example([("\r", 0.0), ("", 1e100)])
def test_what_is_written_reads_back_exactly(tmp_path_factory, rows):
    path, text = tmp_path_factory.getbasetemp() / "written.csv", written(["unit", "value"], rows)
    # A short file with more of these control characters is rightly refused as not being text.
    assume(len(re.findall(r"[\x01-\x08\x0e-\x19]", text)) <= 2)
    path.write_bytes(text.encode())
    table = read_table(path, expect=["unit", "value"])
    assert list(zip(table.texts("unit"), table.numbers("value"), strict=True)) == rows
