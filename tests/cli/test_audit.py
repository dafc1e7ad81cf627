import json
from pathlib import Path

import pytest

EXAMPLE = Path(__file__).parents[2] / "config" / "data" / "transmitter_failures_simulated.csv"


@pytest.fixture
def audit(cli):
    def run(*arguments, stdin=None):
        result = cli("audit", *arguments, "--json", stdin=stdin)
        assert result.exit_code == 0, result.stderr
        return json.loads(result.stdout)

    return run


def test_coal_disasters_became_rarer_at_interval_125(audit, data):
    found = audit(data / "coal_disasters.csv")
    assert (found["n"], found["changed"], found["change_at"]) == (190, True, 125)
    assert (found["direction"], found["change_time"]) == ("better", "1890-03-10T00:00:00Z")
    assert found["mtbf_before_hours"] / 24 == pytest.approx(114.8, abs=0.05)
    assert found["mtbf_after_hours"] / 24 == pytest.approx(398.6, abs=0.05)


def test_the_halfbeak_engine_got_worse_and_the_grampus_engine_did_not(audit, data):
    assert audit(data / "halfbeak_engine.csv")["direction"] == "worse"
    assert audit(data / "grampus_engine.csv")["changed"] is False


def test_the_answer_comes_first_in_a_sentence(cli):
    assert cli("audit", EXAMPLE).stdout.startswith("The equipment got worse at interval 29 (2024-")


def test_units_of_an_export_are_audited_one_by_one_without_their_downtime(audit):
    rows = ["time,unit,event", "2026-01-05T00:00:00Z,spare,failure"]
    for day in range(1, 9):
        rows += [f"2026-01-0{day}T00:00:00Z,tx1,down", f"2026-01-0{day}T04:00:00Z,tx1,up"]
    units = audit("-", stdin="\n".join(rows))["units"]
    assert (units["tx1"]["n"], units["tx1"]["changed"], units["tx1"]["mtbf_hours"]) == (
        7,
        False,
        20,
    )
    assert (units["spare"]["too_short"], units["spare"]["changed"]) == (True, None)


def test_units_keep_the_files_order_and_each_has_the_result_that_it_has_alone(audit):
    logs = {
        unit: [f"{unit},{hours}" for hours in range(1, n + 1)]
        for unit, n in zip("abcd", (7, 6, 7, 6), strict=True)
    }

    def audited(*units):
        rows = [row for unit in units for row in logs[unit]]
        return audit("-", stdin="\n".join(["unit,interval_h", *rows]))

    together = audited(*logs)["units"]
    assert list(together) == list("abcd")
    assert (together["c"], together["d"]) == (audited("c"), audited("d"))


def test_curves_need_no_file(audit):
    found = audit("--n", 50, "--mtbf", "100h", "--factor", 2, "--beta", 0.1, "--at", 25)
    curves = found["curves"]
    assert found["alpha"] == pytest.approx(0.137, abs=0.001)
    assert curves["by_both"][curves["change_at"].index(25)] == curves["by_factor"]


@pytest.mark.parametrize("source", [(EXAMPLE,), ("--n", 20)])
def test_a_report_has_the_detection_curves(cli, tmp_path, source):
    assert cli("audit", *source, "--factor", 3, "--report", tmp_path / "r.html").exit_code == 0
    assert "D(a, k)" in (tmp_path / "r.html").read_text()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((), "either a failure log"),
        ((EXAMPLE, "--n", 20), "either a failure log"),
        (("--n", 4), "at least 6"),
        (("--n", 20, "--factor", 1), "too near 1"),
        (("--n", 20, "--beta", 0.1), "add --factor and --at"),
        (("--n", 20, "--alpha", 0.1, "--beta", 0.1), "keep one"),
        (("--n", 20, "--at", 21), "at most 20"),
        (("--n", 20, "--alpha", 1e-6), "too small"),
        (("--n", 20, "--factor", 2, "--direction", "better"), "contradicts"),
    ],
)
def test_bad_flags_are_refused_with_the_cure(cli, arguments, message):
    result = cli("audit", *arguments)
    assert result.exit_code == 2
    assert message in result.stderr


def test_the_trend_figures_of_the_halfbeak_engine_follow_from_its_times(audit, data):
    found = audit(data / "halfbeak_engine.csv")
    assert found["laplace"]["p_value"] < 1e-9 < found["laplace"]["statistic"]
    low, high = found["crow_amsaa"]["beta_interval"]
    assert 1 < low < found["crow_amsaa"]["beta"] < high
    assert found["crow_amsaa"]["present_mtbf_hours"] < found["mtbf_hours"] / 2


def test_a_large_fleet_is_a_table_with_the_changed_units_first_and_in_detail(cli, tmp_path):
    rows = [f"u{unit},{100 + step}" for unit in range(13) for step in range(12)]
    rows += [f"bad,{hours}" for hours in [900] * 6 + [9] * 6] + ["new,5"]
    log = "\n".join(["unit,interval_h", *rows])
    lines = cli("audit", "-", "--report", tmp_path / "r.html", stdin=log).stdout.splitlines()
    assert lines[3].split()[:3] + lines[3].split()[4:8] == [
        *("bad", "12", "worse"),
        *("interval", "7", "900", "9"),
    ]
    assert lines[17].split()[:4] == ["new", "1", "too", "short"]
    assert [line[:4] for line in lines if ": The equipment" in line or ": No change" in line] == [
        "bad:"
    ]
    assert (tmp_path / "r.html").read_text().count("<img") == 1


def test_a_dated_log_is_drawn_against_dates(cli, tmp_path):
    cli("audit", EXAMPLE, "--report", tmp_path / "r.html")
    assert (tmp_path / "r.html").read_text().count("against date (UTC)") == 2
