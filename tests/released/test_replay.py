"""`replay` gives the events that the release gave. A corrected method may change its own case."""

import pytest

from tests.released.interface import REPLAYS, run_json

IDENTITY = ("id", "site", "detector", "alarm", "state", "severity", "time")
PROJECTED = ("onset", "level", "slope_per_hour", "hours_to_limit", "risk", "start_maintenance_by")
"""These have been corrected for drifts that speed up, and are tested against the truth instead."""


@pytest.mark.parametrize("example", REPLAYS)
def test_an_example_gives_the_same_events(results, example):
    before, now = results["replay"][example], run_json(f"replay {REPLAYS[example]}")
    assert before
    assert [[e[key] for key in IDENTITY] for e in now] == [
        [e[key] for key in IDENTITY] for e in before
    ]
    for new, old in zip(now, before, strict=True):
        for name, figure in old["details"].items():
            if name not in PROJECTED or old["alarm"] not in ("drift", "risk"):
                assert new["details"][name] == pytest.approx(figure), name
