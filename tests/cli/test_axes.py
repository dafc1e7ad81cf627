"""A plot's axes are named as the file names its columns."""

from pathlib import Path

import pytest

CONFIG = Path(__file__).parents[2] / "config"


def renamed(path, header, folder):
    (folder / path.name).write_text("\n".join([header, *path.read_text().splitlines()[1:]]))
    return folder / path.name


@pytest.fixture
def report(cli, tmp_path):
    def run(*arguments):
        result = cli(*arguments, "--report", tmp_path / "r.html")
        assert result.exit_code == 0, result.stderr
        return (tmp_path / "r.html").read_text()

    return run


def test_replay(report, tmp_path):
    file = renamed(CONFIG / "data/reply_delay_simulated.csv", "time,Delay (µs)", tmp_path)
    assert "Plot of Delay (µs) against" in report(
        "replay", CONFIG / "dme.yaml", f"reply_delay={file}"
    )


def test_forecast(report, tmp_path):
    file = renamed(CONFIG / "wear/fleet_simulated.csv", "unit,Operating hours,Power (dB)", tmp_path)
    assert "Plot of Power (dB) against Operating hours" in report("forecast", file, "--lower", -3)


def test_stress(report):
    page = report("stress", CONFIG / "stress/mast.yaml", "--runs", 2000)
    assert "Plot of ice_mm against wind_m_s" in page
