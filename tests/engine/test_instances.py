"""One spec serves many units, each with its own learning and alarms."""

import pytest

from tests.broker import retained, wait_for
from tests.rig import NOW, TEMP, minutes

BY_TOPIC = TEMP.replace("p/1/temp", "p/+/temp, each: topic, max_instances: 3")
BY_FIELD = TEMP.replace("p/1/temp", "p/1/temp, each: {field: tx}")


def names(rig):
    return sorted(rig.status()["detectors"])


def of(tx, items):
    return [item | {"tx": tx} for item in items]


def test_each_unit_has_its_own_alarms_across_kills_and_changes_of_spec(rig, cli):
    assert names(rig.start(BY_TOPIC)) == ["temp"]
    for unit, value in (("a", 20), ("b", 95)):
        rig.start().send(f"p/{unit}/temp", *minutes([value] * 3))
    rig.start(BY_TOPIC.replace("80", "85"))
    assert names(rig) == ["temp.a", "temp.b"]
    (event,) = rig.status()["events"]
    assert (event["detector"], rig.state("temp.a")["value"]) == ("temp.b", 20)
    rig.start(BY_TOPIC)
    assert rig.replayed(cli, "temp.b") == [event]
    assert "name one of" in cli("export", rig.config, "temp").stderr
    assert names(rig.start(BY_TOPIC.replace("50", "60"))) == ["temp.a", "temp.b"]
    assert names(rig.start(TEMP)) == ["temp"]
    assert rig.changes() == ["limit raised", "limit cleared"]


def test_it_goes_stale_under_its_own_name_until_a_unit_appears(rig):
    rig.start(BY_TOPIC).run_timers(700)
    assert "no input has ever come on p/+/temp" in rig.state("temp")["warnings"][0]
    rig.send("p/a/temp", "20")
    assert (rig.changes(), rig.state("temp.a")["warnings"]) == (
        ["stale raised", "stale cleared"],
        [],
    )


def test_a_flood_of_new_keys_is_refused_without_harm_to_the_old(rig):
    rig.start(BY_TOPIC).deliver([rig.message(f"p/{n}/temp", "20") for n in range(2000)])
    rig.send("p/0/temp", "21")
    assert (len(names(rig)), rig.state("temp.0")["inputs"]) == (3, 2)
    assert rig.counts()["rejected"] == 1997
    assert "raise max_instances" in rig.status()["last_rejected"][-1]["why"]


def test_a_forgotten_instance_clears_its_alarms_frees_its_place_and_may_return(rig):
    rig.start(BY_TOPIC).send("p/a/temp", *minutes([95] * 3))
    rig.command("forget", "temp.a", who="tech")
    assert (names(rig.start()), rig.changes()) == (["temp"], ["limit raised", "limit cleared"])
    rig.send("p/a/temp", *minutes([20] * 3, NOW - 600))
    assert (names(rig.start()), len(rig.inputs("temp.a"))) == (["temp.a"], 6)


@pytest.mark.parametrize("with_timers", [False, True])
def test_a_changeover_raises_nothing_but_silence_of_both_does(rig, cli, with_timers):
    items = minutes([20] * 90, NOW)
    rig.start(BY_FIELD)
    for item in of(1, items[:30]) + of(2, items[30:60]) + of(1, items[60:]):
        rig.send("p/1/temp", item)
        rig.run_timers(60) if with_timers else rig.wait(60)
    assert rig.changes() == rig.replayed(cli, "temp.1") == []
    rig.start().run_timers(700)
    assert [event["detector"] for event in rig.status()["events"]] == ["temp.1"]


def test_a_unit_that_appears_during_a_pause_is_paused_too(rig):
    rig.start(BY_TOPIC).command("pause", None, **{"for": "1h"})
    for unit in "ab":
        rig.send(f"p/{unit}/temp", "95")
    rig.start().run_timers(700)
    assert (rig.changes(), bool(rig.state("temp.b")["paused"])) == ([], True)


def test_retained_topics_come_and_go_with_the_instances(live, cli):
    def topics():
        found = retained(live.broker.port, "navaid/s/#")
        return sorted(t.removeprefix("navaid/s/") for t in found if "health" not in t)

    live.start(BY_TOPIC)
    for unit in "ab":
        for item in minutes([95 if unit == "a" else 20] * 2):
            live.client.publish(f"p/{unit}/temp", item)
    wait_for(
        lambda: topics() == ["alarms/temp.a/limit", "state/temp.a", "state/temp.b"], 20, topics
    )
    assert cli("forget", live.agent.config, "temp.a").exit_code == 0
    wait_for(lambda: topics() == ["state/temp.b"], 20, topics)
