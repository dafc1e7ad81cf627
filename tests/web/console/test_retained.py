import json
import time

import pytest
from hypothesis import given
from hypothesis import strategies as st

from agent.web.console.retained import GRACE_SECONDS, RetainedCache
from tests.web.fleets import alarm, health, state


def take(cache, topic, document):
    cache.take(topic, b"" if document is None else json.dumps(document).encode(), time.time())


@given(st.lists(st.tuples(st.sampled_from("abc"), st.none() | st.integers(0, 3), st.booleans())))
def test_a_page_that_follows_the_changes_has_what_a_new_page_gets(steps):
    cache, page, cursor = RetainedCache("navaid"), {}, ""
    for name, value, looks in [*steps, ("a", 1, True)]:
        take(cache, f"navaid/s/state/{name}", None if value is None else {"value": value})
        if looks:
            answer = cache.changes(cursor)
            cursor = answer["cursor"]
            page |= {name: value for _, _, name, value in answer["changes"]}
    assert {name: value for name, value in page.items() if value} == cache.sites()["s"]["detectors"]


def test_a_cursor_from_before_a_restart_gets_everything():
    assert RetainedCache("navaid").changes(RetainedCache("navaid").cursor)["whole"]


@pytest.mark.parametrize("age", [0, -86_400], ids=["same clock", "the site's clock is ahead"])
def test_health_is_overdue_soon_after_the_next_was_due(age):
    cache = RetainedCache("navaid")
    take(cache, *health("s", age=age))
    cache.mark_overdue(time.time() + 60)
    assert cache.sites()["s"]["overdue"] == []
    cache.mark_overdue(time.time() + 61 + GRACE_SECONDS)
    assert cache.sites()["s"]["overdue"] == ["agent"]
    take(cache, *health("s"))
    assert cache.sites()["s"]["overdue"] == []


def test_after_a_reconnection_a_cleared_alarm_goes_and_a_forgotten_site_stays():
    cache = RetainedCache("navaid")
    for message in (health("a"), alarm("a", "d", "drift"), health("b"), state("b", "d")):
        take(cache, *message)
    cache.begin_refresh()
    take(cache, *health("a"))
    assert cache.sites()["a"]["alarms"]
    cache.end_refresh()
    assert cache.sites()["a"]["alarms"] == []
    assert cache.sites()["b"]["health"] == {"status": "unknown"}


@given(st.binary(min_size=1) | st.sampled_from([b"[" * 9999, b'{"a": NaN}', b"[1]", b"null"]))
def test_any_payload_leaves_valid_json_and_is_not_dropped_in_silence(payload):
    cache = RetainedCache("navaid")
    cache.take("navaid/s/alarms/d/drift", payload, 0)
    cache.take("navaid/s/state/d", payload, 0)
    site = json.loads(json.dumps(cache.sites(), allow_nan=False))["s"]
    assert "unreadable" in site["alarms"][0]
