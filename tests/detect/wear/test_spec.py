import json

import pytest

from agent.core.errors import InputError
from agent.detect.site import load_site
from agent.engine.spec_record import fits, spec_record
from tests.detect.wear.bench import EXAMPLE, wear_spec

USUAL = {"model": "m.json", "age": "hours", "limits": {"lower": -3}, "horizon": "90d"}


@pytest.fixture
def model():
    return json.loads((EXAMPLE / "model.json").read_text())


@pytest.fixture
def load(tmp_path, model):
    def run(text=None, **keys):
        (tmp_path / "m.json").write_text(json.dumps(model) if text is None else text)
        given = {key: value for key, value in (USUAL | keys).items() if value is not None}
        site = {"site": "s", "detectors": {"power": {"kind": "wear", "topic": "t", **given}}}
        (tmp_path / "site.yaml").write_text(json.dumps(site, indent=1))
        return load_site(tmp_path / "site.yaml").detectors["power"]

    return run


def test_a_moved_model_is_the_same_and_a_refitted_one_is_not(load, model):
    record = spec_record(wear_spec(horizon="90d"))
    assert fits(record, load())
    model["steps"][3]["intercept"] += 0.01
    assert not fits(record, load())


def test_the_horizon_is_put_on_the_axis_of_the_fleet(load, model):
    assert load().horizon_age == 90 * 24
    model["time_unit"] = "d"
    assert load().horizon_age == 90
    model["time_unit"] = "cycles"
    assert load(horizon=None, horizon_cycles=500).horizon_age == 500


@pytest.mark.parametrize(
    ("unit", "keys", "message"),
    [
        ("h", {"age": None}, "power.since: is missing; give since"),
        ("h", {"since": "2026-01-01"}, "cannot be used with age"),
        ("h", {"limits": None}, "limits: is missing"),
        ("h", {"horizon": None}, "horizon: is missing"),
        ("h", {"horizon": "10y"}, "longer than the fleet's histories"),
        ("h", {"horizon": None, "horizon_cycles": 5}, "give horizon"),
        ("h", {"min_probability": 95}, "min_probability"),
        ("h", {"model": "absent.json"}, r"site.yaml:7: detectors.power.model: .*cannot be read"),
        ("h", {"model": "."}, "is not a file"),
        ("cycles", {}, "give horizon_cycles"),
        ("cycles", {"age": None, "since": "2026-01-01"}, "give age"),
    ],
)
def test_bad_keys_are_refused_with_the_cure(load, model, unit, keys, message):
    model["time_unit"] = unit
    with pytest.raises(InputError, match=message):
        load(**keys)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("unit,time,value", "is not JSON"),
        ("[" * 100_000, "is not JSON"),
        ("[1]", "is not a wear model"),
        ('{"format": "navaid-agent wear model", "version": 2}', "upgrade the agent"),
    ],
    ids=["table", "deep", "list", "newer"],
)
def test_another_file_is_not_taken_for_a_model(load, text, message):
    with pytest.raises(InputError, match=message):
        load(text)


@pytest.mark.parametrize(
    "damage",
    [
        {"lags": [9]},
        {"scale": [0]},
        {"age": 0},
        {"root": []},
        {"residuals": []},
        {"slopes": [[1, 2]]},
        {"intercept": float("nan")},
        {"mean": "1"},
    ],
    ids=str,
)
def test_a_damaged_model_is_refused_with_the_place(load, model, damage):
    model["steps"][3] |= damage
    with pytest.raises(InputError, match=r"is damaged.*steps\.3"):
        load()
