import json
from pathlib import Path

import docx
import pytest

from agent.core.stamps import format_stamp
from tests.rig import NOW, STATUS, TEMP, TX

EXAMPLE = Path(__file__).parents[2] / "config/data/localizer_outages_simulated.csv"
MARCH = ("--from", "2025-03-01", "--until", "2025-03-21")
# Each holds outages of 2 h and 1 h, 5 h of planned work, and a changeover, in those 480 h.
SAME_RECORD = {
    "start and end": """start,end,kind
2025-03-03 23:00,2025-03-04 01:00,outage
2025-03-05 08:00,2025-03-05 13:00,planned
2025-03-09 10:00,,changeover
2025-03-15 10:00,2025-03-15 11:00,""",
    "times of day": """Date;Off air;Restored;Type
15.03.2025;10:00;11:00;Unscheduled outage
09.03.2025;10:00;10:00;Auto change-over
05.03.2025;08:00;13:00;Scheduled maintenance
03.03.2025;23:00;01:00;Corrective maintenance""",
    "four columns": """Start date,Start time,End date,End time,Planned,Changeover
2025-03-03,23:00,2025-03-04,01:00,no,
2025-03-05,08:00,2025-03-05,13:00,Yes,
2025-03-09,10:00,2025-03-09,10:00,no,x
2025-03-15,10:00,2025-03-15,11:00,no,""",
    "durations on one day": """Date,Downtime (min),Reason
2025-03-03,120,Lightning
2025-03-03,300,Flight inspection
2025-03-03,0,Changeover
2025-03-03,60,Failed changeover""",
    "down and up": """time,event,kind
2025-03-03 23:00,down,
2025-03-03 23:30,down,
2025-03-04 01:00,up,
2025-03-05 08:00,down,planned
2025-03-05 13:00,up,
2025-03-09 10:00,failure,changeover
2025-03-15 10:00,down,
2025-03-15 11:00,up,""",
    "a spreadsheet's numbers": """start,end,kind
45719.9583333333,45720.0416666667,outage
45721.3333333333,45721.5416666667,planned
45725.4166666667,,changeover
45731.4166666667,45731.4583333333,""",
    "kinds as events": """time,event,duration
2025-03-03 23:00,failure,2:00:00
2025-03-05 08:00,planned,5:00:00
2025-03-09 10:00,changeover,
2025-03-15 10:00,outage,1:00:00""",
}


@pytest.fixture
def run(cli, tmp_path):
    def run(text, *flags, mtbo="2000h"):
        (tmp_path / "log.csv").write_text(text + "\n")
        return cli("continuity", tmp_path / "log.csv", "--mtbo", mtbo, "--json", *flags)

    return run


def fields(result):
    assert result.exit_code == 0, result.stderr
    return json.loads(result.stdout)


@pytest.mark.parametrize("form", SAME_RECORD)
def test_a_record_gives_the_same_figures_however_it_is_written(run, form):
    found = fields(run(SAME_RECORD[form], *MARCH))
    assert (found["outages"], found["uptime_hours"], found["planned_hours"]) == (2, 472, 5)
    assert found["availability"] == pytest.approx(472 / 475)
    assert found["mtbo_hours"] == pytest.approx({"estimate": 236, "low": 2 * 472 / 6.2108}, 1e-4)
    assert (found["verdict"], found["not_counted"]["changeover"]) == ("continue", 1)
    assert found["hours_to_accept"] == pytest.approx(2000 * (1.622 + 2 * 1.386) - 472, abs=2)


def test_with_no_period_the_first_outage_starts_it_and_a_caution_says_so(run):
    found = fields(run(SAME_RECORD["start and end"]))
    assert (found["outages"], found["from"]) == (1, "2025-03-04T01:00:00Z")
    assert found["uptime_hours"] == 11 * 24 + 9 - 5
    assert ["--from" in found["cautions"][0], "--until" in found["cautions"][1]] == [True, True]


def test_a_log_of_intervals_has_a_moving_average_of_its_last_eight(run):
    found = fields(run("interval_hours\n" + "\n".join(["9000"] * 2 + ["100"] * 8)))
    assert (found["outages"], found["uptime_hours"], found["moving_mtbo_hours"]) == (
        10,
        18_800,
        100,
    )
    assert (found["verdict"], found["fallen_short"], found["availability"]) == (
        "accept",
        True,
        None,
    )
    assert "in doubt" in found["text"]


def test_durations_beside_operating_hours_take_nothing_from_them(run):
    found = fields(run("interval_hours,downtime_hours\n10,20\n10,30\n30,0"))
    assert (found["outages"], found["uptime_hours"], found["availability"]) == (3, 50, 0.5)
    assert (found["verdict"], found["hours_to_accept"]) == ("reject", None)


def test_a_kind_in_doubt_is_an_outage_until_a_flag_says_otherwise(run):
    log = SAME_RECORD["start and end"].replace("planned", "NOTAM")
    result = run(log, *MARCH)
    assert fields(result)["outages"] == 3
    assert "'NOTAM' count as outages" in result.stderr
    assert fields(run(log, *MARCH, "--planned", "notam"))["outages"] == 2
    assert fields(run(log, *MARCH, "--changeover-within", "1h"))["outages"] == 2


def test_an_outage_with_no_end_goes_on_to_the_end_of_the_period(run):
    found = fields(run("start,end\n2025-03-02,2025-03-03\n2025-03-20,", *MARCH))
    assert (found["outages"], found["downtime_hours"]) == (2, 48)


def test_a_log_with_no_outage_shows_its_period(run):
    found = fields(run("start,end,kind", *MARCH, mtbo="200h"))
    assert (found["verdict"], found["availability"], found["uptime_hours"]) == ("accept", 1, 480)
    assert found["mtbo_hours"] == {"estimate": None, "low": pytest.approx(480 / 0.91629, 1e-4)}


def test_pooled_facilities_run_side_by_side_and_an_unlike_one_is_pointed_out(run):
    rows = [f"2025-03-{day:02},A,outage" for day in range(2, 12)] + ["2025-03-01,B,start"]
    found = fields(run("\n".join(["date,facility,kind", *rows]), *MARCH))
    assert (found["uptime_hours"], found["facilities"]["B"]["outages"]) == (960, 0)
    assert found["decision"] == {"time": "2025-03-04T00:00:00Z", "outages": 3, "uptime_hours": 144}
    assert any("do not seem alike" in caution for caution in found["cautions"])


@pytest.mark.parametrize(
    ("text", "flags", "message"),
    [
        ("start,end\n2025-03-02,2025-03-01", (), "log.csv:2: end: is before"),
        ("start,end\n2025-03-02,\n2025-03-04,2025-03-05", (), "log.csv:2: end: is empty"),
        ("start,duration\n2025-03-02,5", (), "--column duration_minutes="),
        ("start,planned\n2025-03-02,maybe", (), "neither yes nor no"),
        ("start,facility\n2025-03-02,LOC 09\n2025-03-04,loc09", (), "log.csv:3: facility"),
        ("start,facility\n2025-03-02,LOC 09\n2025-03-04,", (), "name the facility"),
        ("start\n2025-03-02", (), "no up time"),
        ("interval_hours\n5", MARCH, "goes by operating hours"),
        ("start\n2025-03-02", ("--from", "2025"), "--from"),
        ("start\n2025-03-02", ("--from", "2025-02-01", "--until", "2025-01-01"), "later than"),
    ],
)
def test_a_mistake_gets_its_place_and_cure(run, text, flags, message):
    result = run(text, *flags)
    assert (result.exit_code, message in result.stderr) == (2, True), result.stderr


def test_a_stores_pauses_are_planned_work_and_its_export_agrees(cli, run, rig):
    def after(hours, state):
        rig.wait(3600 * hours - 0.01)
        rig.send("ils/a/status", {"state": state})

    rig.start(STATUS.replace("units: 2", "units: 1"))
    for hours, state in ((1, "OK"), (9, "FAULT"), (2, "OK")):
        after(hours, state)
    rig.command("pause", "tx", **{"for": "4h"})
    for hours, state in ((1, "FAULT"), (1, "OK"), (86, "OK")):
        after(hours, state)
    stored = fields(cli("continuity", rig.config, "tx", "--mtbo", "2000h", "--json"))
    period = ("--from", format_stamp(NOW), "--until", stored["until"])
    for found in (stored, fields(run(cli("export", rig.config, "tx").stdout, *period))):
        assert (found["outages"], found["not_counted"]["in_planned_work"]) == (1, 1)
        hours = [found[f"{name}_hours"] for name in ("uptime", "downtime", "planned")]
        assert hours == pytest.approx([94, 2, 4], abs=1e-3)


def test_a_unit_that_never_failed_adds_its_up_time_and_a_repeat_counts_once(cli, rig):
    rig.start(TX.replace("units: 2", "units: 3, merge_within: 1h"), TEMP)
    for minutes in (590, 10):
        rig.wait(60 * minutes)
        rig.send("ils/a/failure", "x")
    found = fields(cli("continuity", rig.config, "tx", "--mtbo", "2000h", "--json"))
    assert (found["outages"], found["uptime_hours"]) == (1, pytest.approx(30, abs=1e-3))
    assert "counts failures" in cli("continuity", rig.config, "temp", "--mtbo", "1h").stderr


def test_the_report_states_its_rules_its_choice_of_rows_and_every_entry(cli, tmp_path):
    flags = ("--mtbo", "2000h", "--where", "facility=LOC 09", "--report", tmp_path / "r.docx")
    assert cli("continuity", EXAMPLE, "--from", "2024-01-01", *flags).exit_code == 0
    report = docx.Document(tmp_path / "r.docx")
    text = "\n".join(paragraph.text for paragraph in report.paragraphs)
    assert "T ≥ 3,244 h + r × 2,773 h" in text
    assert "Only rows with this facility were read: LOC 09." in text
    assert len(report.tables[-1].rows) == 1 + EXAMPLE.read_text().count("LOC 09")
    assert len(report.inline_shapes) == 2


def test_files_of_one_name_are_pooled_apart_and_a_period_in_the_future_is_pointed_out(
    cli, tmp_path
):
    for site in "ab":
        (tmp_path / site).mkdir()
        (tmp_path / site / "log.csv").write_text(SAME_RECORD["start and end"])
    words = ("continuity", *tmp_path.glob("*/log.csv"), "--mtbo", "2000h", "--json")
    found = fields(cli(*words, *MARCH))
    assert (found["outages"], found["uptime_hours"], len(found["facilities"])) == (4, 944, 2)
    assert "ends in the future" in cli(*words, "--until", "2999-01-01").stderr


def test_the_parts_of_one_facility_are_not_pooled_in_silence(run):
    log = "date,equipment\n2025-03-02,monitor\n2025-03-04,antenna"
    assert "if they are parts of one, give --column facility=" in run(log, *MARCH).stderr
    assert fields(run(log, *MARCH, "--column", "facility="))["uptime_hours"] == 480
    named = "\n".join(f"{row},{'LOC' if n else 'facility'}" for n, row in enumerate(log.split()))
    assert list(fields(run(named, *MARCH))["facilities"]) == ["LOC"]
