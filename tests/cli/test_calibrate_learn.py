import json
import textwrap

import numpy as np
import pytest

import agent
from tests.detect.bench import ar1, readings

SITE = """site: s
detectors:
  tx: {kind: failure_rate, topic: f, mtbf: 1000h, false_alarm_every: 10y}
  course:
    kind: drift
    topic: t
    sample_every: 1min
    false_alarm_every: 7d
"""
HEALTHY = readings(5 + ar1(np.random.default_rng(0), 0.8, 4000))


@pytest.fixture
def site(tmp_path):
    (tmp_path / "site.yaml").write_text(SITE)
    return tmp_path / "site.yaml"


def table(header, rows):
    return "\n".join([header, *(",".join(map(str, row)) for row in rows)])


def learn_log(cli, site, hours):
    log = table("interval_hours", zip(hours, strict=True))
    return json.loads(cli("calibrate", "learn", site, "tx=-", "--json", stdin=log).stdout)


def test_the_pasted_baseline_is_what_the_detector_would_have_learned(cli, site):
    printed = cli("calibrate", "learn", site, "course=-", stdin=table("time,value", HEALTHY)).stdout
    site.write_text(SITE + "    learn_for: 4000min\n    keep_learning: false\n")
    learned = agent.replay(agent.load_site(site), "course", HEALTHY).state
    site.write_text(SITE + textwrap.indent(printed, "    "))
    pasted = agent.replay(agent.load_site(site), "course", []).state
    assert "2.52 times as long as the record" in printed
    assert pasted["phase"] == learned["phase"]
    # It is printed to four digits, and its level to a hundredth of the noise or better.
    for key in ("threshold", "sigma"):
        assert pasted[key] == pytest.approx(learned[key], rel=5e-4)
    assert pasted["nominal"] == pytest.approx(learned["nominal"], abs=learned["sigma"] / 100)

    site.write_text(site.read_text().replace("7d", "1y"))
    assert "learned for other settings" in cli("check", site).stderr


def test_a_record_that_is_too_short_is_refused_with_what_would_do(cli, site):
    result = cli("calibrate", "learn", site, "course=-", stdin=table("time,value", HEALTHY[:50]))
    assert result.exit_code == 2
    assert "at least 180 samples" in result.stderr


def test_with_nothing_stored_it_says_how_to_give_a_file(cli, site):
    result = cli("calibrate", "learn", site, "course")
    assert result.exit_code == 2
    assert "course=FILE" in result.stderr


def test_the_mtbf_comes_with_its_interval_and_the_false_alarms_that_follow(cli, site):
    hours = np.random.default_rng(0).exponential(800, 20)
    learned = learn_log(cli, site, hours)
    # The 95 % and 5 % points of χ² with 40 degrees of freedom.
    assert learned["mtbf_hours"] == pytest.approx(
        {
            "estimate": hours.mean(),
            "low": 2 * hours.sum() / 55.758,
            "high": 2 * hours.sum() / 26.509,
        },
        rel=1e-4,
    )
    every = learned["false_alarm_every_hours"]
    assert every["estimate"] == pytest.approx(87_660, rel=0.01)
    assert 3 * every["low"] < every["estimate"] < every["high"] / 3
    assert (learned["exponential"], learned["steady"]) == (True, True)


@pytest.mark.parametrize(
    ("hours", "warning"),
    [
        ([1, 2, 1, 3000] * 10, "clusters"),
        ([900, 1000, 1100] * 10, "regularly"),
        (np.random.default_rng(0).exponential(np.repeat([2000, 400], 25)), "came faster"),
    ],
)
def test_a_log_that_is_not_exponential_or_steady_is_reported(cli, site, hours, warning):
    assert any(warning in text for text in learn_log(cli, site, hours)["warnings"])
