from contextlib import suppress

import pytest
from hypothesis import given
from hypothesis import strategies as st

from agent.core.durations import YEAR, format_duration, parse_duration, parse_rate
from agent.core.errors import InputError


@pytest.mark.parametrize(
    ("text", "seconds"),
    [
        *(("250ms", 0.25), ("90min", 5400), (" 1.5 h ", 5400), ("1.5\xa0h", 5400), (".5d", 43200)),
        *(("2w", 1209600), ("1y", 31557600), ("1e3s", 1000)),
    ],
)
def test_a_duration_is_a_number_and_a_unit(text, seconds):
    assert parse_duration(text) == seconds


@pytest.mark.parametrize(
    "text", ["10", 10, None, "", "h", "-1h", "1,5h", "10m", "1h30min", "nanh", "1_0s", "١h"]
)
def test_anything_else_is_refused_with_the_units(text):
    with pytest.raises(InputError, match="ms s min h d w y"):
        parse_duration(text)


@pytest.mark.parametrize("text", ["0s", "1e-9s", "2e9y", "1e999y"])
def test_a_duration_has_a_range(text):
    with pytest.raises(InputError, match="out of range"):
        parse_duration(text)


def test_a_rate_is_per_second():
    assert parse_rate("2.5e-4/h") == 2.5e-4 / 3600
    assert parse_rate("2 / y") == 2 / YEAR


@pytest.mark.parametrize("text", ["2.5e-4", "0/h", "1/2h", "1e999/s", "-1/h", 1])
def test_a_bad_rate_is_refused(text):
    with pytest.raises(InputError):
        parse_rate(text)


@given(st.floats(1e-3, 1e6 * YEAR))
def test_a_printed_duration_reads_back_to_three_figures(seconds):
    assert parse_duration(format_duration(seconds)) == pytest.approx(seconds, rel=0.005)


@given(st.text() | st.text("0123456789.eE+-/ msinhdwy", max_size=10))
def test_any_text_gives_a_positive_number_or_an_input_error(text):
    for parse in (parse_duration, parse_rate):
        with suppress(InputError):
            assert 0 < parse(text) < float("inf")
