"""The command, on a small share of its simulation."""

import json
import shutil
import subprocess
import sys
from functools import partial

import pytest

from agent.calibrate import make_tables, trend_table, verify
from agent.cli import calibrate_tables
from agent.detect.stats import tables


@pytest.fixture(autouse=True)
def _briefly(monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(trend_table, "WINDOWS", (10, 60))
    monkeypatch.setattr(verify, "FACTORS", (2, 3))
    monkeypatch.setattr(verify, "SWEEP_EFFORT", 1)
    monkeypatch.setattr(
        calibrate_tables, "verify_tables", partial(verify.verify_tables, effort=0.02)
    )
    monkeypatch.setattr(
        calibrate_tables, "make_tables", partial(make_tables.make_tables, effort=0.02)
    )


def scaled_copy(folder, name, factor, chosen=lambda row: True):
    """The shipped tables, with the chosen thresholds of one multiplied by `factor`."""
    shutil.copytree(tables.SHIPPED, folder)
    header, *rows = rows_of(folder / name)
    at = header.index("threshold")
    for row in filter(chosen, rows):
        row[at] = str(float(row[at]) * factor)
    (folder / name).write_text("\n".join(map(",".join, [header, *rows])))
    return folder


def rows_of(path):
    return [line.split(",") for line in path.read_text().splitlines() if line[0] != "#"]


def mismatches(result):
    checks = json.loads(result.stdout)["checks"]
    return {(check["method"], check["quantity"]) for check in checks if not check["matches"]}


def test_tables_are_made_again_as_shipped(cli, tmp_path):
    result = cli("calibrate", "tables", "--seed", 7)
    assert result.exit_code == 0
    assert "still uses its own tables" in result.stderr
    folder = tmp_path / "precomputed_tables"
    assert sorted(path.name for path in folder.iterdir()) == ["cusum.csv", "trend.csv"]
    assert "calibrate tables --seed 7\n" in (folder / "trend.csv").read_text()
    for d in (1.1, 1.9, 10):
        made, shipped = (tables.cusum_for_run_length(d, 50, f) for f in (folder, tables.SHIPPED))
        assert made.threshold == pytest.approx(shipped.threshold, rel=1e-5)
    rows = rows_of(folder / "trend.csv")[1:]
    assert {row[-1] for row in rows} == {"simulation", "tail"}
    for model, window, samples, threshold, error, _ in rows:
        if 2 * int(window) < float(samples) < 1e10:
            shipped_run = tables.trend_run_length(model, int(window), float(threshold))
            # Each row states its own standard error. The shipped one is a seventh of that.
            assert shipped_run == pytest.approx(float(samples), rel=5 * float(error))


def test_an_interrupted_run_leaves_the_earlier_tables(cli, tmp_path, monkeypatch):
    def interrupted(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr(make_tables, "make_cusum_table", lambda seed: ["# new"])
    monkeypatch.setattr(make_tables, "make_trend_table", interrupted)
    (tmp_path / "cusum.csv").write_text("earlier")
    assert cli("calibrate", "tables", "--out", tmp_path).exit_code == 1
    assert [path.read_text() for path in tmp_path.iterdir()] == ["earlier"]


def test_a_folder_that_cannot_be_made_is_refused(cli, tmp_path):
    (tmp_path / "file").touch()
    result = cli("calibrate", "tables", "--out", tmp_path / "file" / "tables")
    assert result.exit_code == 2
    assert "name another folder with --out" in result.stderr


def test_the_shipped_tables_pass_and_the_report_shows_it(cli, tmp_path):
    result = cli("calibrate", "tables", "--verify", "--seed", 5, "--report", "checks.html")
    assert result.exit_code == 0
    assert all(word in result.stdout for word in ("asked", "measured", "±", "match (seed 5)"))
    assert "Checks, with seed 5" in (tmp_path / "checks.html").read_text()


def test_each_check_has_a_fresh_seed(cli, monkeypatch):
    monkeypatch.setattr(calibrate_tables, "verify_tables", lambda *_: [])
    results = [cli("calibrate", "tables", "--verify", "--json") for _ in range(3)]
    assert len({json.loads(result.stdout)["seed"] for result in results}) > 1


@pytest.mark.parametrize(
    ("name", "factor", "chosen", "found_by"),
    [
        ("cusum.csv", 1.02, lambda row: True, ("equation", "failures to a false alarm")),
        ("trend.csv", 5, lambda row: True, ("detector", "samples to a false alarm")),
        (
            "trend.csv",
            1.03,
            lambda row: row[-1] == "tail",
            ("simulation", "samples to a false alarm"),
        ),
    ],
    ids=["CUSUM a little", "F so high that nothing alarms", "F only beyond the detectors' reach"],
)
def test_wrong_thresholds_are_a_mismatch(cli, tmp_path, name, factor, chosen, found_by):
    folder = scaled_copy(tmp_path / "wrong", name, factor, chosen)
    result = cli("calibrate", "tables", "--verify", "--out", folder, "--seed", 1, "--json")
    assert result.exit_code == 1
    assert found_by in mismatches(result)
    assert "make them again" in result.stderr


def test_verifying_a_folder_without_tables_says_how_to_make_them(cli):
    result = cli("calibrate", "tables", "--verify", "--out", "nothing")
    assert result.exit_code == 2
    assert "calibrate tables --out nothing" in result.stderr


def test_a_report_alone_draws_the_curves_and_makes_no_tables(cli, tmp_path):
    assert cli("calibrate", "tables", "--report", "curves.html").exit_code == 0
    assert [path.name for path in tmp_path.iterdir()] == ["curves.html"]
    page = (tmp_path / "curves.html").read_text()
    assert page.count("<img") == 5
    assert "2.648 / 6.2" in page


def test_the_package_runs_as_a_module():
    command = [sys.executable, "-m", "agent.calibrate", "tables", "--help"]
    assert "--verify" in subprocess.run(command, capture_output=True, text=True, check=True).stdout
