from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import pytest
from hypothesis import given
from hypothesis import strategies as st

from agent.core.errors import InputError
from agent.core.stamps import format_stamp, parse_stamp
from agent.files.cells.dates import at_clock, parse_clock
from agent.files.options import ReadOptions
from agent.files.readings import read_readings

KYIV = ZoneInfo("Europe/Kyiv")


@pytest.fixture
def times(saved, options):
    def read(cells, header="time", **given):
        path = saved(f"{header};value\n" + "".join(f"{cell};1\n" for cell in cells))
        return [format_stamp(t) for t, _ in read_readings(path, "value", options(**given))]

    return read


@pytest.mark.parametrize(
    "cell",
    [
        *("2026-12-21T14:05:00Z", "2026-12-21 14:05", "2026-12-21t14:05:00.000000400z"),
        *("2026-12-21T16:05+02:00", "2026-12-21 09:05:00 -0500", "2026-12-21 14:05 UTC"),
        *("2026/12/21 14:05", "20261221T140500Z", "20261221140500", "202612211405"),
        *("21.12.2026 14:05", "21.12.26 14:05:00,0", "21.12.2026, 15:05 MEZ", "21/12/2026 14:05"),
        *("12/21/2026 2:05 PM", "12/21/2026 2:05:00\u202fp.m.", "12-21-2026 14:05"),
        *("21-Dec-26 14:05", "Mon, 21 Dec 2026 14:05:00 GMT", "December 21st, 2026 at 2:05pm"),
        *("21. Dez. 2026 14:05 Uhr", "21 грудня 2026 р. 14:05", "  21.12.2026   14:05 "),
        *("Mo, 21.12.2026 14:05", "пн 21 грудня 2026 року 14:05", "21.12.2026р. 14:05"),
        "12/21/2026 8:05 AM CST",
        *("1797861900", "1797861900.0", "1797861900000", "1,797,861,900"),
        *("1797861900000000", "1797861900000000000", "46377,586805556"),
    ],
)
def test_each_way_to_write_a_time_gives_the_same(times, cell):
    assert times([cell, cell]) == ["2026-12-21T14:05:00Z"] * 2


def test_twelve_am_is_midnight_and_twenty_four_ends_the_day(times):
    cells = ["12/21/2026 12:00 AM", "12/21/2026 12:00 PM", "12/21/2026 24:00"]
    assert [t[8:13] for t in times(cells)] == ["21T00", "21T12", "22T00"]


def test_forms_may_change_from_row_to_row(times):
    cells = ["03.04.2026", "04/13/2026", "04/03/2026", "2026-04-03T02:00+02:00", "1775174400"]
    assert [t[5:13] for t in times(cells)] == ["04-03T00", "04-13T00", *["04-03T00"] * 3]


def test_unix_milliseconds_that_look_like_a_date_are_unix_time(times):
    assert times(["1701011212345"]) == ["2023-11-26T15:06:52.345000Z"]


@pytest.mark.parametrize(
    ("header", "cell"),
    [
        ("date;time", "21.12.2026;14:05"),
        ("Дата відмови;Час відмови", "21.12.2026;14:05"),
        ("Datum;Beginn;Ende", "21.12.2026;14:05;15:00"),
        ("Date;Time;AM/PM", "12/21/2026;2:05;PM"),
        ("Date;Time;;Zone", "12/21/2026;9:05;AM;EST"),
        ("Time;Offset", "2026-12-21 16:05:00;+02:00"),
        ("Uhrzeit;Datum", "14:05:00;2026-12-21"),
        ("Дата;Час", "21.12.2026;14:05"),
        ("Start date;Start time", "12/21/2026;2:05 PM"),
        ("Date;Time", "12/21/2026 12:00:00 AM;12/30/1899 2:05:00 PM"),
        ("Date;Time", "46377;14:05"),
        ("Date;Time", "20261221;16:05+02:00"),
        ("Date;Time (UTC+2)", "2026-12-21;16:05"),
    ],
)
def test_date_and_time_in_two_columns_are_joined(times, header, cell):
    assert times([cell], header) == ["2026-12-21T14:05:00Z"]


@pytest.mark.parametrize("clock", ["14.05", "1405", "0,586"])
def test_a_time_of_day_that_cannot_be_read_is_not_dropped(times, clock):
    with pytest.raises(InputError, match="not a time of day"):
        times([f"21.12.2026;{clock}"], "date;time")


def test_a_duration_beside_the_date_is_not_its_time_of_day(times):
    assert times(["21.12.2026;1:30"], "date;down time") == ["2026-12-21T00:00:00Z"]


@pytest.mark.parametrize(("last", "first"), [("13/04/2026", "04-03"), ("04/13/2026", "03-04")])
def test_the_last_row_can_settle_the_order_of_day_and_month(times, last, first):
    assert times(["03/04/2026 10:00"] * 3000 + [last])[0][5:10] == first


def test_an_ambiguous_column_names_the_flag_that_settles_it(times):
    cells = ["03/03/2026", "03/04/2026"]
    with pytest.raises(InputError, match=r":3: time: .*--date-order dmy for 03 April.*mdy"):
        times(cells)
    assert times(cells, date_order="mdy")[1] == "2026-03-04T00:00:00Z"
    assert times(cells[:1]) == ["2026-03-03T00:00:00Z"]


def test_a_short_year_between_dashes_may_stand_first(times):
    with pytest.raises(InputError, match="--date-order ymd for 15 March 2026"):
        times(["26-03-15", "26-03-16"])
    assert times(["26-03-15"], date_order="ymd") == ["2026-03-15T00:00:00Z"]


@pytest.mark.parametrize(
    ("cell", "message"),
    [
        ("12/21/2026", "does not fit the order dmy"),
        ("31/02/2026", "is not a time"),
        ("2026-12-21 14.05", "is not a time"),
        ("2026-12-21+02:00", "is not a time"),
        ("2026-12-21T14:05 02:00", "is not a time"),
        ("21/12/2026 25:00", "is not a time"),
        ("14:05", "has no date"),
        ("", "is empty"),
        ("1.79786E+12", "lost its last digits"),
        ("0001-01-01", "out of range"),
    ],
)
def test_a_bad_time_is_an_error_on_its_line(times, cell, message):
    for first in ("21/12/2026", "2026-12-21") if "order" not in message else ("21/12/2026",):
        with pytest.raises(InputError, match=f":3: time: .*{message}"):
            times([first, cell])


def test_small_numbers_count_from_zero_in_the_unit_of_the_header(times, remarks):
    assert times(["0", "1,5"], "Time (min)")[1] == "1970-01-01T00:01:30Z"
    assert not remarks
    assert times(["0", "46377"])[1] == "1970-01-01T12:52:57Z"
    assert "seconds" in remarks[0]


def test_the_zone_applies_only_to_times_that_state_none(times):
    cells = ["2026-07-01 15:00", "2026-12-21 14:00", "2026-12-21T12:00Z"]
    assert [t[11:16] for t in times(cells, timezone="Europe/Kyiv")] == ["12:00"] * 3
    assert times(cells, "time_utc", timezone="Europe/Kyiv")[0][11:16] == "15:00"


def local_rows(start, step_minutes, count):
    moments = [start + timedelta(minutes=step_minutes * i) for i in range(count)]
    cells = [f"{moment.astimezone(KYIV):%d.%m.%Y %H:%M}" for moment in moments]
    return cells, [format_stamp(moment.timestamp()) for moment in moments]


@pytest.mark.parametrize("direction", [1, -1])
@pytest.mark.parametrize(
    ("start", "step_minutes", "count"),
    [
        ("2026-10-24T16:10Z", 1, 1200),  # the repeated hour crosses the edge of a block
        ("2026-10-24T20:00Z", 60, 9),
        ("2026-10-24T20:00Z", 25, 20),
        ("2026-10-25T00:20Z", 10, 30),  # starts in it
        ("2026-10-24T23:00Z", 10, 15),  # ends in it
        ("2026-10-25T00:00Z", 10, 12),  # lies within it
        ("2026-03-28T20:00Z", 10, 60),
        ("2025-10-01T00:00Z", 60, 10_000),
    ],
)
def test_row_order_tells_the_two_autumn_hours_apart(
    times, remarks, start, step_minutes, count, direction
):
    cells, expected = local_rows(datetime.fromisoformat(start), step_minutes, count)
    assert times(cells[::direction], timezone="Europe/Kyiv") == expected[::direction]
    assert not remarks


def test_a_lone_time_in_the_repeated_hour_is_the_first_and_says_so(times, remarks):
    assert times(["2026-10-25 03:30"], timezone="Europe/Kyiv") == ["2026-10-25T00:30:00Z"]
    assert "line 2" in remarks[0]


def test_a_time_that_the_spring_skipped_is_refused(times):
    with pytest.raises(InputError, match=r":2: time: .*clocks went forward.*UTC\+2"):
        times(["2026-03-29 03:30"], timezone="Europe/Kyiv")
    assert times(["2026-03-29 03:30"], timezone="UTC+2") == ["2026-03-29T01:30:00Z"]


@given(st.lists(st.datetimes(datetime(1700, 1, 1), datetime(2200, 1, 1)), min_size=1, max_size=5))
def test_a_file_and_a_payload_give_the_same_seconds(tmp_path_factory, moments):
    path = tmp_path_factory.getbasetemp() / "stamps.csv"
    stamps = [moment.replace(tzinfo=UTC).isoformat() for moment in moments]
    stamps += [moment.isoformat() for moment in moments[:: len(moments) % 2 + 1]]
    path.write_text("time,value\n" + "".join(f"{stamp},1\n" for stamp in stamps))
    assert [t for t, _ in read_readings(path, "value", ReadOptions())] == [
        parse_stamp(stamp) for stamp in stamps
    ]


def test_the_clock_beside_dates_that_repeat_is_their_time_of_day(times, remarks):
    cells = ["21.12.2026;14:05", "21.12.2026;14:06"]
    assert [t[11:16] for t in times(cells, "Datum;Messzeit")] == ["14:05", "14:06"]
    assert remarks == []


@pytest.mark.parametrize(
    ("header", "cells", "remark"),
    [
        ("Datum;Ausfallzeit", ["21.12.2026;1:30", "22.12.2026;2:00"], "time='Ausfallzeit'"),
        ("Datum;Stunde", ["21.12.2026;14", "21.12.2026;15"], "has no time of day"),
        ("Zeit (MEZ)", ["21.12.2026 00:00"], "read as UTC; name their zone with --timezone"),
    ],
)
def test_a_part_of_the_time_that_is_not_read_is_remarked_on(times, remarks, header, cells, remark):
    assert times(cells, header)[0] == "2026-12-21T00:00:00Z"
    assert remark in remarks[0]


def test_a_time_of_day_in_an_unknown_form_can_be_left_out_as_the_error_says(times):
    with pytest.raises(InputError, match=r"'8\.15' is not a time of day.*--column time='Дата'"):
        times(["21.12.2026;8.15"], "Дата;Час")
    given = {"columns": {"time": "Дата"}}
    assert times(["21.12.2026;8.15"], "Дата;Час", **given) == ["2026-12-21T00:00:00Z"]


@given(st.from_regex(r"[0-2]?[0-9]:[0-6][0-9]:[0-6][0-9](\.[0-9]{1,8})?( [AP]M)?", fullmatch=True))
def test_the_quick_way_to_a_time_of_day_agrees_with_the_full_one(cell):
    day = datetime(2026, 12, 21)
    moment = at_clock(day, cell)
    assert parse_clock(cell) == (moment and moment - day)


@given(st.from_regex(r"[1-9][0-9]{9}(\.[0-9]{1,9}|([0-9]{3}){1,3})?", fullmatch=True))
def test_unix_time_in_a_file_is_what_it_is_in_a_message(tmp_path_factory, cell):
    path = tmp_path_factory.getbasetemp() / "unix.csv"
    path.write_text(f"time,value\n{cell},1\n")
    assert list(read_readings(path, "value", ReadOptions())) == [(parse_stamp(cell), 1)]
