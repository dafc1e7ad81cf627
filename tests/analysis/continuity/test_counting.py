import pytest
from hypothesis import given
from hypothesis import strategies as st

from agent.analysis.continuity.counting import CountingRules, count_outages
from agent.analysis.continuity.records import Interruption, ServiceRecord

KINDS = st.sampled_from(["outage", "planned", "changeover"])
ENTRIES = st.lists(
    st.tuples(st.integers(0, 60), st.integers(1, 15), KINDS).map(lambda one: Interruption(*one))
)


@given(ENTRIES, st.integers(0, 20), st.integers(30, 70))
def test_the_times_are_those_of_a_count_second_by_second(entries, start, end):
    entries.sort(key=lambda one: (one.start, one.kind != "planned"))
    record = ServiceRecord("a", True, entries, None, None, None, None)
    facility = count_outages(record, CountingRules(start, end))
    kinds = [{one.kind for one in entries if one.start <= t < one.end} for t in range(start, end)]
    planned = sum("planned" in now for now in kinds)
    down = sum("outage" in now and "planned" not in now for now in kinds)
    assert (facility.planned_seconds, facility.down_seconds) == pytest.approx((planned, down))
    assert facility.up_seconds == pytest.approx(end - start - planned - down)
    lost = [
        one
        for at, one in enumerate(entries)
        if one.kind == "outage"
        and start <= one.start <= end
        and not any(e.kind != "changeover" and e.end > one.start for e in entries[:at])
    ]
    assert facility.outages == lost
