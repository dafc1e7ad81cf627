import io
import os
import tracemalloc

import pytest

from agent.core.errors import InputError
from agent.files.readings import read_readings

T0, T1 = "2026-12-21T14:05:00Z", "2026-12-21T14:06:00Z"
EXPECTED = [(1797861900, 1.5), (1797861960, 2.5)]
CLEAN = f"time,value\n{T0},1.5\n{T1},2.5\n"


@pytest.mark.parametrize(
    "text",
    [
        f"time,ddm,course.ddm\n{T0},9,1.5\n{T1},9,2.5\n",
        f"time,value,DDM (%)\n{T0},9,1.5\n{T1},9,2.5\n",
        f"level,time\n1.5,{T0}\n2.5,{T1}\n",
        f"time,value,other\n{T0},1.5,9\n{T1},2.5,9\n",
        f"logged at,site,level\n{T0},east,1.5\n{T1},east,2.5\n",
        f",time,level\n0,{T0},1.5\n1,{T1},2.5\n",
        f"Site,east\nSaved,21.12.2026\nnote,time,level\n,{T0},1.5\n,{T1},2.5\n",
        f"{T0},1.5\n{T1},2.5\n",
        "1797861900,1.5\n1797861960,2.5\n",
        "21.12.2026;14:05;1,5\n21.12.2026;14:06;2,5\n",
    ],
)
def test_the_columns_are_found_where_there_is_no_doubt(saved, options, text):
    assert list(read_readings(saved(text), "course.ddm", options())) == EXPECTED


@pytest.mark.parametrize("header", ["", "time,value\n", "time,value\n# a remark\n"])
def test_a_whole_number_after_the_seconds_is_not_their_fraction(saved, options, header):
    path = saved(f"{header}{T0[:-1]},15\n{T1[:-1]},25\n")
    assert list(read_readings(path, "value", options())) == [(t, 10 * v) for t, v in EXPECTED]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (f"time,a,b\n{T0},1,2\n", r":1: there is no column 'course.ddm'.*--column value=NAME"),
        (f"{T0},1,2\n", "no header.*--column value=NUMBER"),
        ("a,ddm\n1,2\n", "--column time=NAME"),
        (f"from,to,ddm\n{T0},{T1},2\n", "several columns hold dates"),
        (f"time,ddm\n{T0},\n{T1},NaN\n", "ddm: is empty in every row"),
        (CLEAN + f"{T1},4O\n", ":4: value: '4O' is not a number"),
    ],
)
def test_doubt_and_junk_are_errors_with_a_cure(saved, options, text, message):
    with pytest.raises(InputError, match=message):
        list(read_readings(saved(text), "course.ddm", options()))


def test_flags_and_the_detectors_time_path_name_the_columns(saved, options):
    path = saved(f"time,seen,a,b\n{T1},{T0},1.5,9\n{T1},{T1},2.5,9\n")
    flags = options(columns={"time": "seen", "value": "a"})
    assert list(read_readings(path, "b", flags)) == EXPECTED
    assert list(read_readings(path, "a", options(), "meta.seen")) == EXPECTED


def test_missing_samples_are_skipped_with_one_remark(saved, options, remarks):
    path = saved(f"time,value\n{T0},1.5\n" + f"{T0},\n{T0},N/A\n,NaN\n" * 400 + f"{T1},2.5\n")
    assert list(read_readings(path, "value", options())) == EXPECTED
    assert remarks == [
        f"{path}: skipped 1,200 of 1,202 rows that have no value, the first on line 3"
    ]


def test_a_row_with_no_value_still_places_the_repeated_hour(saved, options):
    path = saved("time,value\n2026-10-25 02:00,1\n2026-10-25 03:00,\n2026-10-25 03:00,2\n")
    (first, _), (second, value) = read_readings(path, "value", options(timezone="Europe/Kyiv"))
    assert (second - first, value) == (7200, 2)


def test_standard_input_can_be_read_twice(monkeypatch, options):
    monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BytesIO(CLEAN.encode("utf-16"))))
    first, second = (read_readings("-", "value", options()) for _ in range(2))
    assert list(first) == list(second) == EXPECTED


def test_a_pipe_named_by_its_path_can_be_read_twice(options):
    out, into = os.pipe()
    os.write(into, CLEAN.encode())
    os.close(into)
    both = [list(read_readings(f"/dev/fd/{out}", "value", options())) for _ in range(2)]
    os.close(out)
    assert both == [EXPECTED, EXPECTED]


def test_memory_does_not_grow_with_the_file(saved, options):
    peaks = []
    for rows in (5_000, 50_000):
        path = saved("time,value\n" + f"{T0},1.5\n" * rows)
        tracemalloc.start()
        assert sum(1 for _ in read_readings(path, "value", options())) == rows
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[1] < 1.5 * peaks[0]


def test_the_microwave_links_keep_every_reading(data, options):
    path = data / "microwave_link_levels.csv"
    present = sum(line.split(",")[1] != "" for line in path.read_text().splitlines()[1:])
    assert len(list(read_readings(path, "link412_rx_dbm", options()))) == present
