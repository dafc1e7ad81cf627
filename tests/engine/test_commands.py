import pytest

from agent.core.durations import HOUR
from tests.rig import NOW, TEMP, TX, minutes

OPERATOR = {"who": "Olha", "why": "new valve"}


@pytest.fixture
def alarmed(rig):
    rig.start(TX, TEMP).send("ils/a/failure", *["x"] * 5)
    return rig


def test_each_command_is_an_event_with_who_and_why_and_survives_a_kill(alarmed):
    for command in ("acknowledge", "shelve", "unshelve", "reset"):
        alarmed.start().command(command, "tx", until=NOW + HOUR, **OPERATOR)
    _, *events = alarmed.status()["events"]
    assert [e["state"] for e in events] == ["acknowledged", "shelved", "unshelved", "cleared"]
    assert all(event["details"].items() >= OPERATOR.items() for event in events)
    assert alarmed.status()["detectors"]["tx"]["statistic"] == 0


def test_a_reset_with_no_alarm_is_an_event_too_and_may_learn_again(rig):
    rig.start(TEMP).command("reset", "temp", learn_again=True, **OPERATOR)
    (event,) = rig.start().status()["events"]
    assert (event["state"], event["details"]) == ("acknowledged", {"command": "reset", **OPERATOR})
    assert rig.status()["detectors"]["temp"]["phase"] == "learning"


def test_shelving_ends_by_the_wall_clock_and_announces_what_it_hid(rig):
    rig.start(TEMP.replace("1min", "1min, stale_after: 1d"))
    rig.command("shelve", "temp", alarm="limit", **{"for": "1h"})
    rig.send("p/1/temp", *minutes([95] * 3))
    rig.start().run_timers(HOUR - 10)
    assert rig.changes() == ["limit shelved"]
    rig.run_timers(20)
    assert rig.changes() == ["limit shelved", "limit unshelved", "limit raised"]


@pytest.mark.parametrize("how", ["same id", "redelivered", "retained", "echo"])
def test_a_command_that_comes_again_does_not_act_again(alarmed, how):
    command = {"command": "reset", "detector": "tx"} | ({"id": "c1"} if how == "same id" else {})
    (message,) = alarmed.send("navaid/s/commands", command)
    alarmed.send("ils/a/failure", *["x"] * (1 if how == "echo" else 5))
    before = alarmed.status()
    again = message._replace(redelivered=how == "redelivered", retained=how == "retained")
    alarmed.start().deliver([again])
    assert alarmed.status() == before


def test_the_same_words_act_on_the_next_episode(alarmed):
    for _ in range(2):
        alarmed.command("reset", "tx")
        alarmed.send("ils/a/failure", *["x"] * 5)
    assert alarmed.changes().count("failure_rate cleared") == 2


@pytest.mark.parametrize(
    ("command", "problem"),
    [
        ({"command": "reboot", "detector": "tx"}, "'acknowledge', 'shelve'"),
        ({"command": "reset"}, "detector"),
        ({"command": "reset", "detector": "rx"}, "none named 'rx'"),
        ({"command": "reset", "detector": "tx", "who": "x" * 501}, "who"),
        ({"command": "acknowledge", "detector": "tx", "alarm": "drift"}, "has only failure_rate"),
        ({"command": "shelve", "detector": "tx"}, "either until"),
        ({"command": "shelve", "detector": "tx", "until": "2020-01-01"}, "in the future"),
        ({"command": "shelve", "detector": "tx", "for": "2y"}, "within a year"),
        ({"command": "shelve", "detector": "tx", "for": 8}, "not a duration"),
    ],
)
def test_a_bad_command_is_refused_with_its_reason(alarmed, command, problem):
    alarmed.send("navaid/s/commands", command | {"id": 1}, "reset", "")
    (reply,) = alarmed.engine.commands.replies
    assert (reply["id"], reply["result"]) == ("1", "refused")
    assert problem in reply["text"]
    assert alarmed.changes() == ["failure_rate raised"]
