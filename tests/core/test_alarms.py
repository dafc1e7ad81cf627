import json
import math

from hypothesis import given
from hypothesis import strategies as st

from agent.core.alarms import Alarms

ACTIONS = ["raise", "clear", "acknowledge", "shelve", "unshelve", "reset"]


def play(actions):
    alarms = Alarms("site", "course", {"drift": "minor", "limit": "critical"})
    for time, action in enumerate(actions):
        if action == "raise":
            alarms.raise_("drift", time, f"up at {time}", {"step": time})
        elif action == "clear":
            alarms.clear("drift", time, "down", {})
        elif action == "reset":
            alarms.reset(time, who="tech", why="")
        elif action:
            until = 1000 + time if action == "shelve" else None
            alarms.command("drift", action, time, who="tech", why="work", until=until)
    return alarms


def states(alarms):
    return [event.state for event in alarms.events]


@given(st.lists(st.sampled_from(ACTIONS), max_size=30))
def test_raised_and_cleared_alternate_whatever_an_operator_does(actions):
    alarms = play([*actions, "clear"])
    episodes = [state for state in states(alarms) if state in ("raised", "cleared")]
    assert episodes == ["raised", "cleared"] * (len(episodes) // 2)
    assert len({event.id for event in alarms.events}) == len(alarms.events)
    assert not alarms.announced()


def test_the_retained_alarm_keeps_its_id_and_has_fresh_figures():
    alarms = play(["raise", "raise", "raise"])
    (event,) = alarms.events
    active = alarms.announced()["drift"]
    assert (active.id, active.time) == (event.id, event.time)
    assert (active.text, active.details["step"]) == ("up at 2", 2)


def test_a_command_says_who_and_why_and_does_not_act_twice():
    alarms = play(["raise", "acknowledge", "acknowledge"])
    assert states(alarms) == ["raised", "acknowledged"]
    assert alarms.events[1].details == {"who": "tech", "why": "work"}
    assert alarms.announced()["drift"].state == "acknowledged"


def test_commands_leave_the_ids_of_an_episode_alone():
    plain, commanded = play(["raise", None, "clear"]), play(["raise", "acknowledge", "clear"])
    assert [e.id for e in plain.events] == [e.id for e in commanded.events[::2]]


def test_an_episode_that_begins_and_ends_while_shelved_is_not_announced():
    assert states(play(["shelve", "raise", "clear", "unshelve"])) == ["shelved", "unshelved"]


def test_an_episode_that_outlasts_the_shelving_is_announced_when_the_time_is_up():
    alarms = play(["shelve", "raise"])
    alarms.end_shelving(999)
    assert (states(alarms), alarms.shelf_deadline) == (["shelved"], 1000)
    alarms.end_shelving(1000)
    assert states(alarms) == ["shelved", "unshelved", "raised"]
    assert alarms.shelf_deadline == math.inf


def test_a_reset_is_an_event_even_with_no_alarm():
    assert play(["reset"]).events[0].details["command"] == "reset"


def test_numbers_are_finite_or_null():
    alarms = play([])
    alarms.raise_("limit", 0, "", {"a": math.inf, "b": {"c": [math.nan, 1.5]}})
    event = json.loads(alarms.events[0].model_dump_json())
    assert event["details"] == {"a": None, "b": {"c": [None, 1.5]}}
    assert event["severity"] == "critical"
