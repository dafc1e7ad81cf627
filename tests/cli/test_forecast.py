import json
from datetime import datetime, timedelta

import numpy as np
import pytest

from benchmarks._fleets import steady_wear
from tests.detect.wear.bench import EXAMPLE

QUICK = ("--degree", 1, "--memory", 1)
PATHS = steady_wear(np.random.default_rng(1), 20, 12)
OWN = [0, 1.1, 2.1, 3.2, 4.3]


def table(paths, header="unit,time,value", age=lambda step: 100 * step):
    rows = [f"{u},{age(k)},{v}" for u, path in paths.items() for k, v in enumerate(path)]
    return "\n".join([header, *rows]) + "\n"


def day(step):
    return (datetime(2026, 1, 1) + timedelta(hours=100 * step)).isoformat()


@pytest.fixture
def run(cli, tmp_path):
    def forecast(*flags, fleet=None, units=None):
        (tmp_path / "fleet.csv").write_text(fleet or table(dict(enumerate(PATHS))))
        (tmp_path / "units.csv").write_text(units or table({"a": OWN}), encoding="utf-8")
        return cli("forecast", tmp_path / "fleet.csv", tmp_path / "units.csv", *QUICK, *flags)

    return forecast


@pytest.fixture
def units(run):
    def forecast(*flags, **files):
        result = run("--upper", 12, "--json", *flags, **files)
        assert result.exit_code == 0, result.stderr
        return json.loads(result.stdout)["units"]

    return forecast


def test_the_answer_comes_first_and_then_how_the_model_scored(run):
    text = run("--upper", 12, "--until", 1100).stdout
    assert text.startswith("Unit a will stay below 12 up to age 1,100 with probability ")
    assert "90 % band covers" in text
    assert "linear model" in text


def test_json_has_the_model_and_each_step(run):
    found = json.loads(run("--upper", 12, "--until", 1150, "--json").stdout)
    unit, steps = found["units"]["a"], found["units"]["a"]["steps"]
    assert (found["model"]["degree"], found["model"]["linear"]["memory"]) == (1, 1)
    assert [step["time"] for step in steps] == [*range(500, 1101, 100), 1150]
    assert all(step["p05"] < step["p50"] < step["p95"] for step in steps)
    assert 0 < unit["probability_within"] == steps[-1]["probability_within"] < 1
    assert 0 < unit["remaining_life"]["p05"] < unit["remaining_life"]["p50"]


def test_a_falling_parameter_is_forecast_like_a_rising_one(run, units):
    falling = {"fleet": table(dict(enumerate(-PATHS))), "units": table({"a": -np.array(OWN)})}
    mirrored = json.loads(run("--lower", -12, "--json", **falling).stdout)["units"]["a"]
    expected = units()["a"]["probability_within"]
    assert mirrored["probability_within"] == pytest.approx(expected, abs=0.035)  # three errors


@pytest.mark.parametrize(
    ("flags", "files"),
    [
        (("--ahead", "600h"), {}),
        (("--until", 1000), {"units": table({"a": OWN}, age=day)}),
        (("--until", 1000), {"fleet": table(dict(enumerate(PATHS)), age=day)}),
        (("--until", 1000), {"units": table({"a": OWN}, age=lambda k: 1.7e9 + 360_000 * k)}),
        (
            ("--until", 1000, "--time-unit", "h"),
            {"units": table({"a": OWN}, "unit,age (min),mm", lambda k: 6000 * k)},
        ),
        (
            ("--until", 1000),
            {"units": "value;time;unit\n4,3;400;a\n;350;a\n3,2;300;a\n2,1;200;a\n1,1;100;a\n0;0;a"},
        ),
    ],
    ids=["ahead", "dated unit", "dated fleet", "unix time", "minutes", "spreadsheet"],
)
def test_other_ways_to_say_the_same_give_the_same_forecast(units, flags, files):
    assert units(*flags, **files)["a"]["steps"] == units("--until", 1000)["a"]["steps"]


def test_since_gives_the_age_of_a_unit_whose_record_starts_late(units):
    late = table({"a": OWN[3:]}, age=lambda step: day(step + 3))
    assert units("--since", "2026-01-01", units=late)["a"]["time"] == 400


def test_an_export_that_spans_a_replacement_is_split_into_lives(units):
    ages = [0, 100, 200, 0, 100]
    rows = [f"tx,{day(k)},{age / 100},{age}" for k, age in enumerate(ages)]
    found = units(units="\n".join(["unit,time,value,age", *rows]))
    assert {name: unit["time"] for name, unit in found.items()} == {"tx (life 1)": 200, "tx": 100}


ODD = {"fast": [0, 2.5, 5, 8], "failed": [0, 5, 13], "old": np.arange(14) / 2, "a": OWN}


def test_each_unit_is_told_where_it_stands(run, units):
    found = units(units=table(ODD))
    assert "outside all that the fleet has shown" in found["fast"]["warnings"][0]
    assert (found["failed"]["probability_within"], found["a"]["warnings"]) == (0, [])
    assert (found["old"]["probability_within"], found["old"]["steps"]) == (None, [])
    result = run("--upper", 12, "--steps", units=table(ODD))
    assert "for 1 the fleet's histories cannot tell" in result.stdout
    assert "warning: unit 'fast'" in result.stderr


def test_the_least_likely_unit_is_the_first_of_the_table(run):
    doomed = table({"later": [0, 1.1, 2.1], "sooner": [0, 1.1, 2.1, 3.2, 4.3]})
    answer, _, _, first, *_ = run("--upper", 5, units=doomed).stdout.splitlines()
    assert "the least likely is sooner, at under 0.1 %" in answer
    assert first.startswith("sooner")


def test_the_answer_itself_doubts_a_unit_unlike_the_fleet(run):
    result = run("--upper", 12, units=table({"a": [0, 0, 0, 0, 0]}))
    assert "Doubt this" in result.stdout.splitlines()[0]


def test_nothing_is_promised_past_the_ages_of_the_fleet(units):
    unit = units("--until", 5000)["a"]
    assert (unit["probability_within"], unit["steps"][-1]["time"]) == (None, 1200)
    assert unit["remaining_life"]["p95"] is None


@pytest.mark.parametrize(
    ("flags", "start"),
    [((), "Unit a will be at "), (("--upper", 9, "--until", 200), "Unit a cannot be forecast")],
)
def test_without_limits_or_time_to_forecast_it_says_what_it_can(run, flags, start):
    assert run(*flags).stdout.startswith(start)


def test_a_unit_that_is_also_in_the_fleet_is_pointed_out(units):
    assert "flatters" in units(units=table({0: PATHS[0, :5]}))["0"]["warnings"][-1]


def test_units_that_cannot_be_told_apart_are_pointed_out(run):
    assert "--column unit=NAME" in run(units=table(ODD, "part,time,value")).stderr


def test_noisy_readings_prompt_for_the_noise(run):
    noisy = table(dict(enumerate(PATHS + np.random.default_rng(2).normal(0, 2, PATHS.shape))))
    assert "give --noise" in run(fleet=noisy).stderr
    assert "give --noise" not in run().stderr + run("--noise", 2, fleet=noisy).stderr


@pytest.mark.parametrize("name", ["r.html", "r.docx"])
def test_a_report_keeps_names_as_text(run, tmp_path, name):
    odd = table({"<b>$x$": OWN, "old": ODD["old"]})
    assert run("--upper", 12, "--report", tmp_path / name, units=odd).exit_code == 0
    assert b"<b>$x$" not in (tmp_path / name).read_bytes()


def test_the_example_model_is_what_its_command_makes(cli, tmp_path):
    cli("forecast", EXAMPLE / "fleet_simulated.csv", "--noise", 0.03, "--save", tmp_path / "m")
    made, shipped = (json.loads(p.read_text()) for p in (tmp_path / "m", EXAMPLE / "model.json"))
    assert (made["degree"], made["memory"]) == (shipped["degree"], shipped["memory"])
    # Another library of linear algebra may turn the random draws over; the fleet stays the same.
    means = [[step["mean"] for step in model["steps"]] for model in (made, shipped)]
    assert means[0] == pytest.approx(means[1], abs=0.05)


@pytest.mark.parametrize(
    ("flags", "files", "message"),
    [
        (("--lower", 2, "--upper", 1), {}, "swap them"),
        (("--until", 5, "--ahead", 5), {}, "keep one"),
        (("--until", "soon"), {}, "--until: 'soon' is not an age"),
        (("--ahead", "nan"), {}, "is not an age"),
        (("--ahead", "5d", "--time-unit", "cycles"), {}, "number of cycles"),
        (("--step", 0.1), {}, "give at least 5"),
        (("--step", 900), {}, "give at most 600"),
        (("--since", "2026-01-01"), {}, "leave it out"),
        (("--since", "2027-01-01"), {"units": table({"a": OWN}, age=day)}, "after the first"),
        (("--save", "no/such/m.json"), {}, "no folder"),
        ((), {"fleet": table(dict(enumerate(PATHS[:4])))}, "fleet.csv: the fleet is too small"),
        ((), {"fleet": table({n: [0, 1] for n in range(2001)})}, "over 2,000 units"),
        ((), {"units": "unit,time,value\n"}, "has no readings"),
        ((), {"units": "unit,time,value\na,0,0\n,1,1\n"}, "units.csv:3: unit: is empty"),
        ((), {"units": "unit,time,value\na,0,0\na,,1\n"}, "units.csv:3: time: has no number"),
        ((), {"units": "unit,time,value\na,0,0\na,1,1e200\n"}, "units.csv:3: value"),
        (("--time-unit", "h"), {"units": "unit,cycle,value\na,0,0\n"}, "counts in cycles"),
    ],
)
def test_bad_input_is_refused_with_the_cure(run, flags, files, message):
    result = run(*flags, **files)
    assert result.exit_code == 2
    assert message in result.stderr


def test_save_does_not_replace_the_fleet(run, tmp_path):
    assert run("--save", tmp_path / "fleet.csv").exit_code == 2


def test_a_model_that_cannot_be_written_is_named_as_it_was_given(run, tmp_path):
    (tmp_path / ".m.json.new").mkdir()
    result = run("--save", tmp_path / "m.json")
    assert result.exit_code == 1
    assert "m.json: the model cannot be written" in result.stderr
