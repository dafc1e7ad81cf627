import pytest

from agent.analysis.generators.record import read_record
from agent.files.options import ReadOptions


@pytest.fixture
def read(tmp_path):
    def run(text, *columns, in_time_order=True):
        path, remarks = tmp_path / "r.csv", []
        path.write_text(text)
        options = ReadOptions(remark=remarks.append)
        return read_record(path, columns, options, in_time_order=in_time_order), " ".join(remarks)

    return run


def test_a_series_is_put_in_order_and_broken_at_gaps_and_empty_cells(read):
    hours = [12, 11, 10, 6, 5, 4, 3, 2, 1]
    rows = "".join(f"2026-01-01 {hour:02}:00,{'' if hour == 3 else hour},ok\n" for hour in hours)
    record, remarks = read("time,wind,note\n" + rows)
    assert record.names == ["wind"]
    assert record.values[:, 0].tolist() == [1, 2, 4, 5, 6, 10, 11, 12]
    assert record.follows.tolist() == [0, 1, 0, 1, 1, 0, 1, 1]
    assert record.step_seconds == 3600
    assert "left out 1 of 9 rows" in remarks
    assert "'note'" in remarks


def test_a_numeric_clock_is_no_variable_of_a_series(read):
    record, _ = read("time_min,load\n0,5\n10,3\n20,8\n30,1\n")
    assert (record.names, record.step_seconds) == (["load"], 600)


def test_lives_called_time_are_values_and_censoring_is_pointed_out(read):
    record, remarks = read("time,event\n50,failed\n10,running\n30,failed\n", in_time_order=False)
    assert record.values[:, 0].tolist() == [50, 10, 30]
    assert "censored" in remarks


def test_columns_are_chosen_by_any_spelling_or_by_number(read):
    record, _ = read("Wind (m/s);Ice\n1,5;2\n2,5;3\n3,5;4\n", "2", "wind")
    assert record.names == ["Ice", "Wind (m/s)"]
    assert record.values[0].tolist() == [2, 1.5]
