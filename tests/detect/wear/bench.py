"""Wear detectors on the example's model: a power that falls from 0 dB, with a limit at -3."""

from pathlib import Path

from agent.core.inputs import Inspection
from agent.detect.monitor import Monitor
from agent.detect.wear.spec import WearSpec
from tests.detect.bench import HOUR, START

EXAMPLE = Path(__file__).parents[3] / "config" / "wear"
BY_THE_CLOCK = {"age": None, "since": "2026-01-01"}


def wear_spec(**keys):
    """None removes a key."""
    usual = {"model": EXAMPLE / "model.json", "age": "age", "horizon": "4000h"}
    keys = {"kind": "wear", "topic": "t", "limits": {"lower": -3}} | usual | keys
    return WearSpec.model_validate({key: value for key, value in keys.items() if value is not None})


def wear(**keys):
    return Monitor("site", "power", wear_spec(**keys))


def inspections(ages, loss_an_hour=1e-4, new_at_hour=0):
    return [
        Inspection(START + HOUR * (new_at_hour + age), -loss_an_hour * age, float(age))
        for age in ages
    ]


def lives(rounds):
    """Each round is a new unit that wears out."""
    ages = range(0, 33_000, 4100)
    return [item for n in range(rounds) for item in inspections(ages, new_at_hour=34_000 * n)]
