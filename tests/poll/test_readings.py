import pytest
from hypothesis import given
from hypothesis import strategies as st

from agent.poll.counters import Count, rate_per_second
from agent.poll.readings import ReadError, convert
from agent.spec.poll import ValueSpec

PLAIN = ValueSpec(oid="1.3.6")


@pytest.mark.parametrize(
    ("text", "number"), [("40.1", 40.1), ("+.5V", 0.5), ("21 °C", 21), ("1e-3 m/s", 0.001)]
)
def test_a_number_in_text_is_read(text, number):
    assert convert(text, PLAIN) == number


@pytest.mark.parametrize("text", ["", "1,5", "N/A", "nan", "1e999", "1.2.3", "12 of 14", "0x1F"])
def test_other_text_is_never_taken_for_a_number(text):
    with pytest.raises(ReadError):
        convert(text, PLAIN)


@given(st.integers(0, 2**32 - 1), st.integers(0, 2**31 - 1))
def test_a_rate_is_right_wherever_the_counter_stands(start, rise):
    before, now = Count(start, 32, 0, 100), Count((start + rise) % 2**32, 32, 10, 110)
    assert rate_per_second(before, now) == rise / 10


@pytest.mark.parametrize(
    ("before", "now"),
    [
        (Count(2**32 - 5, 32, 0, 9000), Count(5, 32, 10, 3)),
        (Count(5, 32, 0, 2), Count(9, 32, 600, 30)),
        (Count(5000, 32, 0, None), Count(5, 32, 10, None)),
        (Count(2**64 - 5, 64, 0, 100), Count(5, 64, 10, 110)),
    ],
)
def test_a_counter_that_started_again_gives_no_rate(before, now):
    assert rate_per_second(before, now) is None
