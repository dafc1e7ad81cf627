from contextlib import suppress

import pytest
from hypothesis import given
from hypothesis import strategies as st

from agent.core.errors import InputError
from agent.core.stamps import EARLIEST, LATEST, format_minute, format_stamp, parse_stamp, parse_zone

NOW = 1797861900


@pytest.mark.parametrize(
    "stamp",
    [
        *("2026-12-21T14:05:00Z", "2026-12-21t14:05z", " 2026-12-21 14:05\n", "20261221T140500"),
        *("2026-12-21T16:05:00+02:00", "2026-12-21 09:05:00 -0500", "2026-W52-1T14:05"),
        *("2026-12-21T14:05:00.000000400Z", format_minute(NOW), str(NOW), "1.7978619e9"),
        *(NOW, NOW * 1e3, NOW * 10**6, NOW * 10**9 + 400),
    ],
)
def test_iso_and_unix_stamps_give_the_same_seconds(stamp):
    assert parse_stamp(stamp) == NOW


@pytest.mark.parametrize(
    "stamp",
    [
        *("", "yesterday", "21.12.2026", "2026-02-30", "2026-12-21T25:00", "0001-01-01", "nan"),
        *("2026-12-21 14.05", "2026-12-21T14:05.5", "2026-12-21+02:00", "2026-12-21T14:05+02:99"),
        *(True, None, [NOW], float("nan"), float("inf"), 10**20, -(10**11)),
        pytest.param(10**5000, id="huge"),
    ],
)
def test_anything_else_is_refused(stamp):
    with pytest.raises(InputError, match="is not a time"):
        parse_stamp(stamp)


@pytest.mark.parametrize(
    ("zone", "local"),
    [("Europe/Kyiv", "16:05"), ("utc", "14:05"), ("UTC+2", "16:05"), ("-03:30", "10:35")],
)
def test_a_zone_applies_only_where_the_stamp_has_no_offset(zone, local):
    assert parse_stamp(f"2026-12-21T{local}", parse_zone(zone)) == NOW
    assert parse_stamp("2026-12-21T14:05Z", parse_zone(zone)) == NOW


@pytest.mark.parametrize(
    "name", ["", "Kyiv", "Europe", "../etc/passwd", "/UTC", "a\0", "a/" * 999 + "a", "UTC+25"]
)
def test_an_unknown_zone_is_refused(name):
    with pytest.raises(InputError, match="Europe/Kyiv"):
        parse_zone(name)


@given(st.floats(EARLIEST, 1e11, exclude_max=True))
def test_a_stamp_survives_printing(number):
    seconds = parse_stamp(number)
    assert parse_stamp(format_stamp(seconds)) == seconds


def test_printing_stops_at_the_ends_of_the_calendar():
    assert [format_stamp(t)[:4] for t in (-1e300, float("inf"))] == ["0001", "9999"]


@given(st.text() | st.text("0129-:TZ+. eW", max_size=26) | st.floats() | st.integers())
def test_any_value_gives_a_time_in_range_or_an_input_error(stamp):
    with suppress(InputError):
        assert EARLIEST <= parse_stamp(stamp, parse_zone("Europe/Kyiv")) <= LATEST
