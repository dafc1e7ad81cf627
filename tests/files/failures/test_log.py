import numpy as np
import pytest

from agent.core.durations import DAY, HOUR
from agent.core.errors import InputError
from agent.core.stamps import format_stamp, parse_stamp
from agent.files.failures.log import read_failure_log
from agent.spec.source import StatusSpec


@pytest.fixture
def read(saved, options):
    def log(text, status=None, **columns):
        rows = text.replace(" / ", "\n").replace("@", "2026-03-")
        return read_failure_log(saved(rows), options(columns=columns), status)

    return log


def in_days(log):
    """Each unit's intervals and tail."""
    units = log.by_unit.items()
    return {unit: ((own.seconds / DAY).tolist(), own.tail_seconds / DAY) for unit, own in units}


@pytest.mark.parametrize(
    "text",
    [
        "date / @01 / @03 / @03 / @08",
        "date / @08 / @03 / @03 / @01",
        "@01 / @03 / @03 / @08",
        "Nr;Datum;Text / 1;01.03.2026;a / 2;03.03.2026;b / 3;03.03.2026; / 4;08.03.2026;d",
        "time,event / @01,start / @03,Failure / @03, / @08,failed",
        "interval_days / 2 / 0 / 5",
        "Interval (h) / 48 / 0 / 120",
        "Interval (h) / 48:00 / 0:00 / 120:00:00",
        "no;Interval / ;min / 1;2 880 / 2;0 / 3;7 200",
        "Інтервал, год / 48,0 / 0 / 120",
        "no,Time between failures [d] / 1,2 / 2,0 / 3,5 / Total,7",
        "№;Напрацювання між відмовами, год / 1;48 / 2;0 / 3;120",
        "Failure #,Hours Since Last Failure / 1,48 / 2,0 / 3,120",
        "Дата;Час простою / 01.03.2026;1:30 / 03.03.2026;0:10 / 03.03.2026;2:00 / 08.03.2026;0:45",
        "operating_hours / 48 / 48 / 168",
        "Operating time (days) / 7 / 2 / 2",
        "Betriebsstunden / 48 / 48 / 168",
        "time_days / 2 / 2 / 7",
        "operating_days,event / 100,start / 102,failure / 102,failure / 107,failure",
        "date,interval_days / @01, / @03,2 / @03,0 / @08,5",
        "date,interval_days / @08,5 / @03,0 / @03,2",
        "date,interval / @01, / @03,2 / @03,0 / @08,5",
        "date,operating_days / @01,50 / @03,52 / @03,52 / @08,57",
    ],
)
def test_each_form_of_a_log_gives_the_same_intervals(read, remarks, text):
    assert in_days(read(text)) == {"": ([2, 0, 5], 0)}
    assert len(remarks) == ("Total" in text)


@pytest.mark.parametrize(
    "text",
    [
        "date,event / @01,failure / @03,failure / @06,end",
        "date,event / @06,end / @03,failure / @01,start",
        "interval_days,event / 2,failure / 3,end",
        "operating_days,event / 2,1 / 5,0",
        "date,interval_days,event / @03,2,failure / @06,,end",
    ],
)
def test_an_end_row_gives_the_failure_free_tail(read, text):
    log = read(text)
    assert in_days(log) == {"": ([2], 3)}
    assert log.end - log.reports[-1].time == 3 * DAY


def test_a_log_with_no_dates_counts_each_unit_from_zero(read):
    log = read("Serial No.,interval_days / a,2 / b,1 / a,3")
    assert (log.dated, log.start, log.end, log.by_unit["a"].ends) == (False, 0, None, None)
    assert [(r.time / DAY, r.unit) for r in log.reports] == [(1, "b"), (2, "a"), (5, "a")]


def test_a_start_or_end_with_no_unit_holds_for_all(read):
    log = read("date,unit,event / @01,,start / @03,a, / @04,b, / @05,b,end / @09,,end")
    assert in_days(log) == {"a": ([2], 6), "b": ([3], 1)}
    assert (log.start, log.end) == (parse_stamp("2026-03-01"), parse_stamp("2026-03-09"))


def test_time_spent_down_is_not_operating_time(read):
    log = read(
        "time,unit,event / @01,a,already_down / @02,a,up / @04,a,down / @05,a,down / @07,a,up"
        " / @08,a,already_down / @09,a,up / @10,a,failure / @15,a,repaired / @19,a,end"
    )
    assert in_days(log) == {"a": ([2, 1, 1], 4)}
    assert [format_stamp(end)[8:10] for end in log.by_unit["a"].ends] == ["04", "08", "10"]
    assert [report.kind for report in log.reports[-2:]] == ["down", "up"]


def test_states_are_read_by_the_detectors_rule_and_an_export_still_reads(read):
    status = StatusSpec(field="tx.mode", down=("FAULT",))
    states = read("time,Mode / @01,OK / @03,fault / @04,OK / @05,FAULT", status)
    export = read("time,unit,event / @01,,up / @03,,down / @04,,up / @05,,down", status)
    assert states.reports == export.reports
    assert in_days(states) == {"": ([2, 1], 0)}


def test_rows_of_one_time_are_reversed_with_a_file_that_is_newest_first(read):
    log = read("date,event / @05,up / @05,down / @01,up / @01,down")
    assert [report.kind for report in log.reports] == ["down", "up", "down", "up"]


def test_stated_operating_times_overrule_the_dates_and_say_so(read, remarks):
    text = "date,operating_hours / @01,100 / @11,124 / @21,172"
    assert in_days(read(text)) == {"": ([1, 2], 0)}
    assert "differs" in remarks[0]
    assert in_days(read(text, time="date")) == {"": ([10, 10], 0)}
    assert not read(text, time="").dated


def test_flags_name_the_columns_and_the_unit_of_time(read):
    log = read("tx,gap,event / a,2,fuse / a,3,lamp", unit="tx", interval_days="gap", event="")
    assert in_days(log) == {"a": ([2, 3], 0)}
    assert in_days(read("2 / 3", interval_days="1")) == {"": ([2, 3], 0)}


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("date / @01 / @09 / @03 / @12", "line 4 is out of order"),
        ("date,unit / @01,TX1 / @02,tx1", "count as two units"),
        ("date,unit / @01,a / @02,", "no unit"),
        ("date,count / @01,3", "each row counts once"),
        ("interval_days / n/a / 2", "line 2 has no interval"),
    ],
)
def test_what_may_be_a_mistake_gets_a_remark(read, remarks, text, said):
    read(text)
    assert said in remarks[0]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("interval_days / 2 / -1", ":3: interval_days: '-1' is negative"),
        ("no,interval_days / 1,2 / 2,", ":3: interval_days: has no number"),
        ("interval_days / 1e90", "more than 1e9 years"),
        ("operating_days / 2 / 9 / 5", ":4: operating_days: is less than on line 3"),
        ("interval / 2", "has no unit of time.*--column interval_hours="),
        ("Interval (1000 h) / 2", "has no unit of time"),
        ("time / 120 / 340", "has no unit of time"),
        ("a,b / 1,2", "needs a column time, date, interval_hours or operating_hours"),
        ("2 / 3", "has no header"),
        ("@01,failure / @02,end", "no header"),
        ("date,event / @01,inspection", ":2: event: 'inspection' is not an event"),
        ("date,event / @01,end / @02,failure", ":3: date: is after the end .* line 2"),
        ("date,event / @01,failure / @02,start", ":2: date: is before the start"),
        ("date,event / @01,end / @02,end", ":3: event: .*already"),
    ],
)
def test_a_fault_is_named_with_its_place(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)


def test_the_coal_disasters_give_190_dated_intervals(data, options, remarks):
    (coal,) = read_failure_log(data / "coal_disasters.csv", options()).by_unit.values()
    assert (len(coal.seconds), coal.seconds.sum() / DAY, coal.seconds[79]) == (190, 40549, 0)
    assert format_stamp(coal.ends[123]) == "1890-03-10T00:00:00Z"
    assert not remarks


@pytest.mark.parametrize(
    ("name", "units", "count", "hours"),
    [
        ("boeing720_aircon", 13, 213, 19839),
        ("halfbeak_engine", 1, 71, 25518.1),
        ("grampus_engine", 1, 56, 16000),
        ("musa_software", 1, 136, 88682 / 3600),
    ],
)
def test_the_public_logs_add_up_to_their_known_totals(data, options, name, units, count, hours):
    found = read_failure_log(data / f"{name}.csv", options()).by_unit.values()
    seconds = np.concatenate([own.seconds for own in found])
    assert (len(found), len(seconds)) == (units, count)
    assert seconds.sum() + sum(own.tail_seconds for own in found) == pytest.approx(hours * HOUR)
