"""Covariates and learning again go through the store, and `replay` agrees with `run`."""

import json

import numpy as np
import pytest
import yaml

from benchmarks._seasons import DAY
from tests.detect.drift.weather import outdoors, ramp_from
from tests.rig import NOW, TEMP, minutes

LEARNER = TEMP.replace("threshold: 50", "false_alarm_every: 1y, learn_for: 1d")
VALUES = np.random.default_rng(0).normal(20, 1, 3000) + 0.1 * np.maximum(np.arange(3000) - 2900, 0)
HISTORY = minutes(VALUES.tolist(), NOW - 4 * 86_400)
COURSE = (
    "course: {kind: drift, topic: loc, value: ddm, sample_every: 10min, false_alarm_every: 1y, "
    "limits: {lower: -0.015, upper: 0.015}, compensate: {shelter: %s}}"
)
SITE = outdoors(24, 2e-4)
DDM = (SITE.readings + ramp_from(21, 10, 24 * DAY)).tolist()
TIMES = [NOW - 30 * 86_400 + 600 * sample for sample in range(len(DDM))]


@pytest.mark.parametrize("change", [("1y", "2y"), ("1min", "1min, window: 40")])
def test_a_changed_detector_learns_again_from_the_store_between_live_inputs(rig, cli, change):
    rig.start(LEARNER).send("p/1/temp", *HISTORY[:2800])
    rig.start(LEARNER.replace(*change))
    assert "learning again from the store" in rig.state("temp")["warnings"][0]
    for item in HISTORY[2800:2803]:
        rig.engine.work_in_background()
        rig.send("p/1/temp", item)
    rig.start().relearn()
    assert (rig.state("temp")["phase"], rig.changes()) == ("armed", [])
    rig.start().send("p/1/temp", *HISTORY[2803:])
    assert rig.changes() == ["drift raised"]
    assert rig.replayed(cli, "temp") == rig.status()["events"]


def test_history_in_another_scale_is_not_learned_from(rig):
    rig.start(LEARNER).send("p/1/temp", *HISTORY[:2000])
    for keys in ("1y, scale: 0.1", "2y, scale: 0.1"):
        rig.start(LEARNER.replace("1y", keys)).relearn()
        assert rig.state("temp")["learning"]["hours"] < 1


@pytest.mark.parametrize("how", ["same message", "late on its own topic, scaled"])
def test_with_a_covariate_kills_change_nothing_and_replay_agrees(rig, cli, how):
    messages = []
    for sample, (time, ddm) in enumerate(zip(TIMES, DDM, strict=True)):
        degrees = float(SITE.thermometer[sample])
        if how == "same message":
            messages.append(("loc", {"time": time, "ddm": ddm, "shelter": degrees}))
            continue
        messages.append(("loc", {"time": time, "ddm": ddm}))
        if sample % 3 == 2:
            messages.append(("weather", {"time": time - 700, "t": round(10 * degrees)}))
    rig.start(
        COURSE % ("{}" if how == "same message" else "{topic: weather, value: t, scale: 0.1}")
    )
    for first in range(0, len(messages), 1100):
        batch = [rig.message(*message) for message in messages[first : first + 1100]]
        rig.start().deliver(batch)
        rig.start().redeliver(batch[-5:])
    state = rig.state("course")
    assert (state["inputs"], state["alarms"]) == (len(DDM), ["drift"])
    assert state["compensation"]["signals"]["shelter"]["per_unit"] == pytest.approx(2e-4, rel=0.4)
    assert rig.replayed(cli, "course") == rig.status()["events"]


@pytest.fixture
def table(tmp_path):
    noise = np.random.default_rng(0).normal(size=len(DDM))
    rows = zip(TIMES, DDM, SITE.thermometer.tolist(), noise.tolist(), strict=True)
    lines = ["time,ddm,shelter,mains", *(",".join(map(str, row)) for row in rows)]
    (tmp_path / "all.csv").write_text("\n".join(lines))
    (tmp_path / "healthy.csv").write_text("\n".join(lines[: 20 * DAY]))
    return tmp_path


def test_calibrate_learn_names_the_columns_worth_compensating_for(rig, cli, table):
    rig.start(COURSE.replace(", compensate: {shelter: %s}", ""))
    learned = json.loads(
        cli("calibrate", "learn", rig.config, table / "healthy.csv", "--json").stdout
    )
    assert list(learned["worth_compensating"]) == ["shelter"]


def test_a_pasted_baseline_with_its_effects_arms_at_once_and_the_report_explains(rig, cli, table):
    printed = cli(
        "calibrate", "learn", rig.start(COURSE % "{}").config, table / "healthy.csv"
    ).stdout
    baseline = yaml.safe_load(printed)["baseline"]
    assert len(str(baseline["sigma"])) < 10
    rig.start((COURSE % "{}").replace("limits", f"{printed.splitlines()[-1]}, limits"))
    assert rig.state("course")["phase"] == "armed"
    result = cli("replay", rig.config, table / "all.csv", "--json", "--report", table / "r.html")
    last = json.loads(result.stdout.splitlines()[-1])
    assert (last["alarm"], last["state"], last["time"][:10]) == ("drift", "raised", "2026-05-23")
    assert "which fired" in (table / "r.html").read_text()
