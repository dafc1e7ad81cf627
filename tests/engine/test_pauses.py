"""Planned work raises nothing, counts as no failure, and is in the export."""

import json

import numpy as np
import pytest

from agent.core.durations import HOUR
from agent.core.stamps import format_stamp
from tests.rig import NOW, STATUS, TEMP, minutes

WORK = {"who": "=tech", "why": "flight check, runway 09"}
MODE = "pause_when: {topic: ils/mode, states: [MAINT, TEST], at_most: 2h}"
FIRST = NOW - 86_400


def test_readings_in_a_pause_are_stored_but_not_judged_and_replay_agrees(rig, cli):
    items = minutes([20] * 10 + [95] * 10 + [20] * 10 + [95])
    rig.start(TEMP).send("p/1/temp", *items[:10])
    rig.command("pause", "temp", **{"for": "4h"}, **WORK)
    rig.start().send("p/1/temp", *items[10:20])
    paused = rig.state("temp")["paused"]
    assert paused.items() >= WORK.items()
    rig.command("resume", "temp", **WORK)
    rig.start().send("p/1/temp", *items[20:])
    assert (rig.changes(), rig.state("temp")["inputs"]) == (["limit raised"], 31)
    assert rig.replayed(cli, "temp") == rig.status()["events"]
    assert (
        f",pause,{paused['from']},{paused['until']},'=tech,"
        in cli("export", rig.config, "temp").stdout
    )


def test_nothing_goes_stale_in_a_pause_and_it_ends_by_itself(rig):
    rig.start(TEMP).send("p/1/temp", "20")
    rig.command("pause", None, **{"for": "1h"})
    rig.start().run_timers(HOUR + 590)
    assert (rig.changes(), rig.state("temp")["paused"]) == ([], None)
    rig.run_timers(20)
    assert rig.changes() == ["stale raised"]


@pytest.mark.parametrize("is_cancelled", [False, True])
def test_a_pause_can_be_planned_ahead_and_cancelled(rig, cli, is_cancelled):
    items = minutes([20] * 30 + [95] * 5 + [20] * 10)
    rig.start(TEMP).send("p/1/temp", *items[:5])
    rig.command("pause", None, **{"from": format_stamp(items[30]["time"]), "for": "5min"})
    state = rig.start().state("temp")
    assert (state["paused"], len(state["planned_pauses"])) == (None, 1)
    if is_cancelled:
        rig.command("resume", None)
    rig.send("p/1/temp", *items[5:])
    assert rig.changes() == ["limit raised", "limit cleared"] * is_cancelled
    assert rig.replayed(cli, "temp") == rig.status()["events"]


def test_switch_offs_in_a_pause_are_no_failures_and_its_time_is_not_operating_time(rig, cli):
    def send(*pairs):
        rig.send(
            "ils/a/status", *({"time": FIRST + HOUR * h, "state": state} for h, state in pairs)
        )

    rig.start(STATUS)
    send((0, "FAULT"), (1, "OK"))
    rig.command("pause", "tx", **{"for": "10h"})
    send(*((2 + n / 2, "OK" if n % 2 else "FAULT") for n in range(12)))
    assert rig.state("tx")["intervals"] == 0
    send(*((12 + n / 2, "OK" if n % 2 else "FAULT") for n in range(8)))
    (event,) = rig.status()["events"]
    assert event["details"]["mtbf_hours"] == 2
    assert rig.replayed(cli, "tx") == [event]


@pytest.mark.parametrize("where", ["site", "detector"])
def test_a_state_pauses_until_it_changes(rig, cli, where):
    own = TEMP.replace("sample_every", f"{MODE}, sample_every")
    rig.start(*([TEMP] if where == "site" else [own]), extra=MODE * (where == "site"))
    for item, mode in zip(minutes([20, 20, 95, 95, 95, 20, 20]), "OOMMMOO", strict=True):
        state = {"time": item["time"], "state": "maint" if mode == "M" else "NORMAL"}
        rig.start().send("ils/mode", state)
        rig.send("p/1/temp", item)
        assert bool(rig.state("temp")["paused"]) == (mode == "M")
    assert rig.changes() == rig.replayed(cli, "temp") == []


def test_a_state_that_is_left_on_does_not_pause_for_ever(rig):
    rig.start(TEMP, extra=MODE).send("ils/mode", "TEST", retained=True)
    for _ in range(3):
        rig.run_timers(HOUR)
        rig.send("ils/mode", "TEST")
    state = rig.state("temp")
    assert (state["paused"], state["alarms"]) == (None, ["stale"])
    assert "pause_when.at_most" in state["warnings"][-1]


def test_a_pause_spoils_no_learning_and_outlives_a_change_of_spec(rig):
    learner = TEMP.replace("threshold: 50", "false_alarm_every: 1d, learn_for: 5h")
    values = np.random.default_rng(0).normal(20, 1, 420)
    values[100:200] = 60
    items = minutes(values.tolist())
    rig.start(learner).send("p/1/temp", *items[:100])
    rig.command("pause", "temp", **{"for": "100.5min"})
    rig.start(learner.replace("1d", "2d")).send("p/1/temp", *items[100:])
    rig.relearn()
    assert rig.state("temp")["sigma"] == pytest.approx(1, rel=0.15)


@pytest.mark.parametrize(
    ("fields", "problem"),
    [
        ({}, "either until"),
        ({"for": "2y"}, "a year at most"),
        ({"until": "2020-01-01"}, "in the future"),
        ({"for": "1h", "alarm": "limit"}, "whole detector"),
    ],
)
def test_a_pause_without_a_proper_end_is_refused(rig, fields, problem):
    rig.start(TEMP).command("pause", "temp", id=1, **fields)
    assert problem in rig.engine.commands.replies[0]["text"]


def test_the_commands_reach_a_running_agent(live, cli):
    live.start(TEMP)
    config = live.agent.config
    assert "the site paused by" in cli("pause", config, "--for", "4h", "--why", "mast").stdout
    assert "temp: paused from" in cli("status", config).stdout
    assert json.loads(cli("resume", config, "temp", "--json").stdout)["result"] == "done"
    assert "nothing to dismiss" in cli("dismiss", config, "temp").stderr
    assert cli("pause", config).exit_code == cli("forget", config, "temp").exit_code == 2
