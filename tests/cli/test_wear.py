import json

import pytest

from tests.detect.wear.bench import EXAMPLE

SITE, INSPECTIONS = EXAMPLE / "site.yaml", EXAMPLE / "inspections_simulated.csv"
ROWS = [line.split(",") for line in INSPECTIONS.read_text().splitlines()[1:]]


@pytest.fixture
def replay(cli):
    def run(text, site=SITE):
        result = cli("replay", site, "power=-", "--json", stdin=text)
        assert result.exit_code == 0, result.stderr
        return [json.loads(line) for line in result.stdout.splitlines()]

    return run


@pytest.fixture
def changed_site(tmp_path):
    def write(old, new):
        text = SITE.read_text().replace("model: model.json", f"model: {EXAMPLE / 'model.json'}")
        (tmp_path / "site.yaml").write_text(text.replace(old, new))
        return tmp_path / "site.yaml"

    return write


def exported(rows):
    lines = (f"power,{time}T00:00:00Z,{value},{age}" for time, value, age in rows)
    return "\n".join(["unit,time,value,age", *lines])


def test_the_example_raises_once_and_an_export_of_it_does_the_same(replay):
    events = replay(INSPECTIONS.read_text())
    assert [(event["alarm"], event["state"]) for event in events] == [("wear", "raised")]
    assert replay(exported(ROWS)) == replay(exported(ROWS[::-1])) == events


def test_the_detector_and_forecast_agree(cli, replay, tmp_path):
    fleet, flags = EXAMPLE / "fleet_simulated.csv", ("--noise", 0.03, "--degree", 2, "--memory", 3)
    cli("forecast", fleet, *flags, "--save", tmp_path / "model.json")
    (tmp_path / "site.yaml").write_text(SITE.read_text())
    details = replay(exported(ROWS), tmp_path / "site.yaml")[0]["details"]
    known = exported(row for row in ROWS if float(row[2]) <= details["age"])
    aim = ("--lower", -3, "--ahead", "180d", "--json")
    unit = json.loads(cli("forecast", fleet, "-", *flags, *aim, stdin=known).stdout)["units"]
    assert unit["power"]["probability_within"] == details["probability_within"]
    assert unit["power"]["remaining_life"] == pytest.approx(details["remaining_life"])


def test_a_file_of_ages_alone_replays_for_either_kind_of_age(replay, changed_site):
    ages = "\n".join(["time,value", *(f"{age},{value}" for _, value, age in ROWS)])
    (by_meter,) = replay(ages)
    (by_clock,) = replay(ages, changed_site("age: hours", "since: 2022-03-01"))
    assert by_clock["details"]["age"] == by_meter["details"]["age"]
    assert by_clock["time"].startswith("2023-12")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("time,value\n2026-01-01,0\n", "has no ages"),
        ("unit,time,value\na,0,0\nb,0,0\n", "names 2 units"),
    ],
)
def test_a_file_that_does_not_suit_is_refused(cli, text, message):
    result = cli("replay", SITE, "power=-", stdin=text)
    assert (result.exit_code, message in result.stderr) == (2, True)


def test_check_says_what_is_promised(cli):
    assert "staying above -3 for 180 d more falls below 95 %" in cli("check", SITE).stdout
    figures = json.loads(cli("check", SITE, "--json").stdout)["detectors"]["power"]
    assert (figures["threshold"], figures["horizon_hours"], figures["warnings"]) == (0.95, 4320, [])


@pytest.mark.parametrize(
    ("old", "new", "warning"),
    [
        ("lower: -3", "lower: 3", "new units are beyond the limits"),
        ("lower: -3", "lower: -30", "has not seen one fail"),
        ("horizon: 180d", "horizon: 1d", "shorter than the fleet's step"),
    ],
)
def test_check_warns_of_keys_that_do_not_suit_the_model(cli, changed_site, old, new, warning):
    assert warning in cli("check", changed_site(old, new)).stderr


@pytest.mark.parametrize(
    ("command", "title"),
    [
        (("check", SITE), "What the fleet has shown"),
        (("replay", SITE, f"power={INSPECTIONS}"), "Inspections"),
    ],
)
def test_reports_draw_it(cli, tmp_path, command, title):
    assert cli(*command, "--report", tmp_path / "r.html").exit_code == 0
    assert title in (tmp_path / "r.html").read_text()
