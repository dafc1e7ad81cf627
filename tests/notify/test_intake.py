"""What is told to whom and when, with the time passed in."""

import json

import pytest
from hypothesis import given
from hypothesis import strategies as st

from agent.core.message import Message
from agent.core.stamps import format_stamp
from agent.notify.intake import Intake
from agent.notify.state import State
from agent.notify.wording import compose
from agent.spec.site import SiteSpec
from tests.notify.alarms import FIGURES, event

START = 1_772_400_000.0
ALARM = "east/alarms/course/risk"


class Centre:
    """`notify` without its network."""

    def __init__(self, path=":memory:", **routes):
        self.path, self.now = path, START
        self.start(**routes)

    def start(self, **routes):
        routes = {
            name: {"url": "json://x"} | keys for name, keys in (routes or {"duty": {}}).items()
        }
        self.state = State(self.path)
        self.intake = Intake(SiteSpec(site="centre", notify=routes), self.state)
        self.intake.on_connect(self.now)

    def take(self, topic, document, retained=False):
        payload = b"" if document is None else json.dumps(document).encode()
        self.intake.take(Message(f"navaid/{topic}", payload, retained=retained), self.now)
        assert self.state.commit()

    def events(self, *events):
        for each in events:
            self.take(f"{each['site']}/events", each)

    def health(self, status="up", topic="east/health", retained=False, **more):
        self.take(topic, {"status": status, "time": format_stamp(self.now)} | more, retained)

    def wait(self, seconds):
        self.now += seconds
        self.intake.advance(self.now)

    def messages(self, route="duty"):
        outbox, sent = self.intake.episodes.outboxes[route], []
        while batch := outbox.next_batch(self.now):
            sent.append(compose(list(batch.notices.values()), 30_000))
            outbox.record_sent(batch, self.now)
        assert self.state.commit()
        return sent

    def told(self, route="duty"):
        return [message.title for message in self.messages(route)]


@pytest.fixture
def centre():
    return Centre()


RAISED, CLEARED = "MAJOR east: course risk", "CLEARED east: course risk"


def test_routes_take_by_severity_site_and_detector_and_clears_follow_their_raises():
    centre = Centre(
        urgent={"severity": "critical"}, west={"sites": "w*"}, power={"detectors": ["power"]}
    )
    cases = [
        {"alarm": "limit", "severity": "critical"},
        {"site": "west"},
        {"detector": "power.tx1"},
        {"detector": "powerful"},
    ]
    centre.events(*(event(state, **case) for state in ("raised", "cleared") for case in cases))
    assert centre.told("urgent") == ["CRITICAL east: course limit", "CLEARED east: course limit"]
    assert centre.told("west") == ["MAJOR west: course risk", "CLEARED west: course risk"]
    assert centre.told("power") == ["MAJOR east: power.tx1 risk", "CLEARED east: power.tx1 risk"]


def test_a_clear_of_which_nobody_knew_the_raise_is_not_told(centre):
    centre.events(event("cleared"))
    assert centre.told() == []


def test_an_alarm_that_is_active_at_the_first_start_is_told_once(centre):
    centre.take(ALARM, event(), retained=True)
    for _ in range(3):
        centre.wait(1)
        centre.take(ALARM, event(text=f"as of {centre.now}"))
    assert centre.told() == [RAISED]
    centre.events(event(), event("cleared"))
    centre.wait(5)
    assert centre.told() == [CLEARED]


@given(st.lists(st.tuples(st.integers(0, 5), st.booleans()), max_size=6))
def test_retained_topics_that_overtake_a_backlog_and_repeated_events_change_nothing(extras):
    centre = Centre()
    backlog = [event(state, n) for n in (1, 2, 3) for state in ("raised", "cleared")][:5]
    for position, each in enumerate([*backlog, None]):
        for is_retained in (kind for where, kind in extras if where == position):
            if is_retained:
                centre.take(ALARM, backlog[-1], retained=True)
            else:
                centre.events(*backlog[:position])
        centre.events(*[each] if each else [])
        centre.wait(0.5)
    centre.wait(10)
    assert centre.told() == [RAISED, CLEARED, RAISED, CLEARED, RAISED]


def test_a_cleared_alarm_that_a_restored_broker_retains_is_not_told_again(centre):
    centre.events(event(), event("cleared"))
    centre.take(ALARM, event(), retained=True)
    centre.wait(10)
    assert centre.told() == [RAISED, CLEARED]


def test_a_clear_whose_event_was_lost_is_found_from_a_running_agents_state(centre):
    centre.events(event())
    centre.wait(1)
    centre.take("east/state/course", {"alarms": []}, retained=True)
    centre.health(retained=True)
    centre.wait(10)
    assert centre.told() == [RAISED]
    centre.health()
    centre.wait(10)
    assert centre.told() == [CLEARED]


def test_reminders_have_fresh_figures_do_not_pile_up_and_end_with_an_acknowledgement():
    centre = Centre(duty={"remind_every": "1h"})
    centre.events(event())
    centre.take(ALARM, event(details=FIGURES | {"hours_to_limit": {"p05": 2}}))
    centre.wait(3500)
    assert centre.told() == [RAISED]
    for _ in range(5):
        centre.wait(3600)
    (reminder,) = centre.messages()
    assert (reminder.title, "at least 2 h" in reminder.body) == (f"REMINDER {RAISED}", True)
    centre.wait(3600)
    centre.take(ALARM, event())
    centre.events(event("acknowledged"))
    centre.wait(9000)
    assert centre.told() == []


def test_a_shelved_alarm_is_quiet_until_it_is_unshelved():
    centre = Centre(duty={"remind_every": "1h"})
    centre.take(ALARM, event() | {"state": "shelved"}, retained=True)
    centre.wait(9000)
    assert centre.told() == []
    centre.events(event("unshelved"))
    assert centre.told() == [RAISED]
    centre.events(event("shelved"))
    centre.wait(9000)
    assert centre.told() == []


def test_a_paused_detector_is_quiet_until_the_pause_ends(centre):
    pause = {"until": format_stamp(START + 3600), "who": "duty", "why": "flight check"}
    centre.take("east/state/course", {"alarms": ["risk"], "paused": pause})
    centre.events(event())
    centre.wait(3500)
    assert centre.told() == []
    centre.wait(200)
    assert centre.told() == [RAISED]


def test_a_flood_becomes_digests_that_hold_back_no_critical_alarm(centre):
    centre.events(*(event(detector=f"d{n}") for n in range(30)))
    assert len(centre.told()) == 10
    limit = {"alarm": "limit", "severity": "critical"}
    centre.events(event(**limit), event("cleared", **limit), event(episode=2, **limit))
    assert [title.split()[0] for title in centre.told()] == ["CRITICAL", "CLEARED", "CRITICAL"]
    centre.wait(10)
    (digest,) = centre.messages()
    assert digest.title == "DIGEST of 20: 20 raised"
    assert all(f"d{n} risk" in digest.body for n in range(10, 30))
    centre.events(*(event("cleared", detector=f"d{n}") for n in range(3)))
    centre.wait(290)
    assert centre.told() == []
    centre.wait(10)
    assert centre.told() == ["DIGEST of 3: 3 cleared"]
    centre.wait(600)
    centre.events(event())
    assert centre.told() == [RAISED]


def test_a_restart_keeps_what_waits_and_what_was_told_and_informs_a_new_route(tmp_path):
    centre = Centre(tmp_path / "notify.db")
    centre.events(event())
    assert centre.told() == [RAISED]
    centre.events(*(event(state, detector="b") for state in ("raised", "cleared")))
    centre.start(duty={}, new={})
    centre.events(event())
    centre.take(ALARM, event(), retained=True)
    centre.wait(5)
    assert centre.told() == ["MAJOR east: b risk", "CLEARED east: b risk"]
    assert centre.told("new") == [RAISED]


def test_a_full_disk_stops_nothing_and_is_written_later(tmp_path):
    state = State(tmp_path / "notify.db")
    state._db.execute("PRAGMA max_page_count = 3")
    state.put("t", "k", "x" * 50_000)
    assert not state.commit()
    assert "free some space" in state.problem
    state._db.execute("PRAGMA max_page_count = 1000")
    assert state.commit()
    assert len(State(tmp_path / "notify.db").table("t")["k"]) == 50_000


def test_a_damaged_state_file_is_set_aside(tmp_path):
    (tmp_path / "notify.db").write_text("not a database" * 100)
    assert State(tmp_path / "notify.db").commit()
    assert len(list(tmp_path.glob("*.damaged-*"))) == 1


def test_an_agent_that_is_down_or_degraded_is_told_but_not_one_that_restarts(centre):
    for status, seconds in [("up", 1), ("down", 8), ("up", 30)]:
        centre.health(status)
        centre.wait(seconds)
    assert centre.told() == []
    centre.health("degraded", problems=["the disk is full"])
    centre.wait(10)
    assert "the disk is full" in centre.messages()[0].body
    for status in ("down", "down", "up"):
        centre.health(status)
        centre.wait(10)
    assert centre.told() == ["MAJOR east: agent down", "CLEARED east: agent down"]


@pytest.mark.parametrize(("due_in", "told_after"), [(None, 160), (600, 1510)])
def test_silence_is_timed_by_next_due_whatever_the_sites_clock(centre, due_in, told_after):
    slow = START - 3 * 3600
    centre.health(time=format_stamp(slow), next_due=due_in and format_stamp(slow + due_in))
    centre.wait(told_after - 1)
    assert centre.told() == []
    centre.wait(1)
    assert centre.told() == ["MAJOR east: agent silent"]


def test_old_retained_health_and_a_site_that_the_broker_forgot_are_silent(tmp_path):
    centre = Centre(tmp_path / "notify.db")
    centre.health(topic="west/health/poll")
    centre.start()
    centre.health(retained=True, time=format_stamp(START - 3600))
    centre.wait(1)
    assert centre.told() == ["MAJOR east: agent silent"]
    centre.wait(160)
    centre.take("west/health/poll", None)
    assert centre.told() == ["MAJOR west: poll silent", "CLEARED west: poll silent"]


def test_a_bridge_that_is_down_is_one_alarm(centre):
    centre.health()
    centre.take("east/bridge", 0)
    centre.wait(59)
    assert centre.told() == []
    centre.wait(3600)
    centre.take("east/bridge", 1)
    centre.wait(5)
    assert centre.told() == ["MAJOR east: bridge down", "CLEARED east: bridge down"]


def test_its_own_broker_being_away_is_told(centre):
    for problem, seconds in [("cannot reach it", 0), ("cannot reach it", 60), (None, 1)]:
        centre.now += seconds
        centre.intake.liveness.on_broker(problem, centre.now)
    assert centre.told() == ["MAJOR centre: broker down", "CLEARED centre: broker down"]


def test_half_a_surrogate_pair_is_stored_and_told(centre):
    centre.events(event(details={"updated": "\ud800"}))
    centre.health("degraded", problems=["\ud800"])
    centre.wait(10)
    assert centre.told() == [RAISED, "MAJOR east: agent degraded"]


JSON = st.recursive(
    st.none() | st.booleans() | st.floats() | st.integers() | st.text(max_size=5),
    lambda inner: (
        st.lists(inner, max_size=2)
        | st.dictionaries(st.sampled_from(["p05", "p50", "until", *FIGURES]), inner, max_size=3)
    ),
    max_leaves=5,
)
KEYS = [*event(), "status", "next_due", "problems", "paused", "alarms"]


@given(
    st.sampled_from(["east/events", ALARM, "east/state/course", "east/health", "east/bridge"]),
    JSON
    | st.dictionaries(st.sampled_from(KEYS), JSON, max_size=2).map(
        lambda odd: event(status="up") | odd
    ),
)
def test_no_payload_stops_the_next_alarm(topic, document):
    centre = Centre()
    centre.take(topic, document)
    centre.wait(20)
    centre.events(event(site="west"))
    assert "MAJOR west: course risk" in centre.told()
