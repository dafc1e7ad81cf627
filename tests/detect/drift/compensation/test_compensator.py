import csv

import numpy as np
import pytest

from agent.core.inputs import Covariate
from agent.core.stamps import parse_stamp
from benchmarks._seasons import DAY, LIMIT
from tests.detect.bench import drift, feed, raised
from tests.detect.drift.weather import course, day_of, inputs, outdoors, ramp_from

SITE = outdoors(70, 2e-4, seed=1)


def test_the_effect_is_given_in_plain_units():
    rng, monitor = np.random.default_rng(0), course("shelter")
    felt = np.zeros(len(SITE.thermometer))
    for sample in range(1, len(felt)):
        felt[sample] = felt[sample - 1] + 0.08 * (SITE.thermometer[sample] - felt[sample - 1])
    feed(monitor, inputs(1e-4 * felt + rng.normal(0, 1e-4, len(felt)), shelter=SITE.thermometer))
    state = monitor.describe()["compensation"]
    assert state["signals"]["shelter"]["per_unit"] == pytest.approx(1e-4, rel=0.05)
    assert state["signals"]["shelter"]["lag_hours"] == pytest.approx(2, rel=0.2)
    assert state["explained"] == pytest.approx(1 - 1 / np.var(felt[500:]), abs=0.02)
    assert " per K, " in state["text"]


def hourly_and_late(values):
    kept = np.where(np.arange(len(values)) % 6 == 0, values, np.nan)
    return np.r_[np.full(2, np.nan), kept[:-2]]


@pytest.mark.parametrize("sent", [np.array, hourly_and_late])
def test_a_drift_is_found_within_a_tenth_of_its_way(sent):
    values = SITE.readings + ramp_from(50, 20, 70 * DAY)
    events = feed(course("shelter"), inputs(values[: 54 * DAY], shelter=sent(SITE.thermometer)))
    assert 50 < day_of(raised(events, "drift")[-1]) < 52


@pytest.mark.parametrize(
    ("fault", "says"),
    [
        (lambda values: np.nan, "has been quiet since"),
        (lambda values: values[0], "has been frozen at"),
        (lambda values: 850.0, "is 850, outside the range seen"),
        (lambda values: values + 60, "outside the range seen"),
    ],
    ids=["quiet", "frozen", "error code", "offset"],
)
def test_a_faulty_thermometer_is_reported_and_raises_no_drift(fault, says):
    thermometer, monitor = SITE.thermometer.copy(), course("shelter")
    thermometer[30 * DAY : 45 * DAY] = fault(thermometer[30 * DAY : 45 * DAY])
    items = list(inputs(SITE.readings, shelter=thermometer))
    split = items.index(next(item for item in items if item[0] >= items[0][0] + 40 * 86_400))
    events = feed(monitor, items[:split])
    (warning,) = monitor.describe()["warnings"]
    assert says in warning
    assert "more cautiously" in warning
    assert events + feed(monitor, items[split:]) == []


def test_a_drift_is_still_found_while_the_thermometer_is_quiet():
    thermometer = np.where(np.arange(70 * DAY) < 30 * DAY, SITE.thermometer, np.nan)
    events = feed(
        course("shelter"), inputs(SITE.readings + ramp_from(40, 20, 70 * DAY), shelter=thermometer)
    )
    assert events[0].alarm == "drift"
    assert 40 < day_of(events[0]) < 56


@pytest.mark.parametrize("fault", [lambda values: np.nan, lambda values: values + 60])
@pytest.mark.parametrize("days", [20, 40, 90])
def test_a_drift_is_not_called_over_because_the_thermometer_has_failed(fault, days):
    values, thermometer = SITE.readings + ramp_from(50, days, 70 * DAY), SITE.thermometer.copy()
    found = raised(
        feed(course("shelter"), inputs(values[: 60 * DAY], shelter=thermometer)), "drift"
    )
    fails_at = round(day_of(found[0]) * DAY) + 6
    thermometer[fails_at:] = fault(thermometer[fails_at:])
    events = feed(course("shelter"), inputs(values[: 66 * DAY], shelter=thermometer))
    assert [event.state for event in events if event.alarm == "drift"] == ["raised"]


def test_nor_is_it_called_over_where_there_is_no_limit():
    values, thermometer = SITE.readings + ramp_from(50, 20, 70 * DAY), SITE.thermometer.copy()
    thermometer[51 * DAY :] = np.nan
    monitor = drift(sigma=None, sample_every="10min", compensate={"shelter": {}})
    events = feed(monitor, inputs(values[: 66 * DAY], shelter=thermometer))
    assert [event.state for event in events] == ["raised"]


def test_an_excursion_that_passed_unseen_is_cleared_when_the_thermometer_is_back():
    values, thermometer = SITE.readings.copy(), SITE.thermometer.copy()
    values[50 * DAY : 52 * DAY] += np.linspace(0, 0.1 * LIMIT, 2 * DAY)
    thermometer[52 * DAY : 58 * DAY] = np.nan
    events = feed(course("shelter"), inputs(values, shelter=thermometer))
    assert [event.state for event in events] == ["raised", "cleared"]
    assert 58 < day_of(events[1]) < 62


def test_a_signal_that_explains_nothing_does_no_harm():
    other, values = outdoors(70, seed=9).thermometer, SITE.readings + ramp_from(50, 20, 70 * DAY)
    alone = feed(course("shelter"), inputs(values[: 54 * DAY], shelter=SITE.thermometer))
    monitor = course("shelter", "other")
    both = feed(monitor, inputs(values[: 54 * DAY], shelter=SITE.thermometer, other=other))
    assert [event.time for event in both] == [event.time for event in alone]
    assert monitor.describe()["compensation"]["signals"]["other"]["text"] == "explains nothing"


def test_a_signal_that_only_shares_the_daily_cycle_is_left_out():
    """The sun charges the battery, and warms the air some hours later."""
    rng, hours = np.random.default_rng(0), np.arange(70 * DAY) * 24 / DAY
    sun = np.maximum(np.sin(2 * np.pi * hours / 24), 0)
    air = SITE.thermometer + 8 * np.roll(sun, DAY // 8) + np.linspace(0, 15, len(sun))
    monitor = course("air")
    assert feed(monitor, inputs(0.002 * sun + rng.normal(0, 3e-4, len(sun)), air=air)) == []
    assert monitor.describe()["compensation"]["signals"]["air"]["text"] == "explains nothing"


def test_the_air_temperature_adds_no_season_to_a_real_solar_battery(data):
    monitor = drift(sigma=None, sample_every="1h", compensate={"temperature": {}})
    raw, left = [], []
    with (data / "mast_battery.csv").open() as lines:
        for row in csv.DictReader(lines):
            time, volts = parse_stamp(row["time"]), float(row["battery_v"])
            feed(
                monitor, [Covariate(time, float(row["temperature"]), "temperature"), (time, volts)]
            )
            raw.append(volts)
            left.append(monitor.describe()["compensated"] or volts)
    assert np.std(left) <= 1.05 * np.std(raw)


def test_the_time_left_is_that_of_the_reading_with_its_weather():
    summer = np.linspace(0, 25, 70 * DAY)
    values = SITE.readings + 2e-4 * summer + ramp_from(50, 20, 70 * DAY)
    monitor = course("shelter")
    items = inputs(values[: 56 * DAY], shelter=SITE.thermometer + summer)
    feed(monitor, items)
    hours = monitor.alarms.announced()["drift"].details["hours_to_limit"]
    truth = np.argmax(values > LIMIT) / 6 - 56 * 24
    assert truth < 10 * 24
    assert hours["p05"] <= truth <= hours["p95"]


def test_a_dam_is_explained_by_its_water_level_and_the_temperature(data):
    with (data / "dam_displacement.csv").open() as lines:
        rows = list(csv.DictReader(lines))
    names = {"water_level_m": {}, "temperature": {}}
    monitor = drift(
        sigma=None,
        sample_every="7d",
        window=20,
        learn_for="6y",
        false_alarm_every="10y",
        compensate=names,
    )
    raw, left = [], []
    for row in rows:
        time = parse_stamp(row["time"])
        feed(monitor, [Covariate(time, float(row[name]), name) for name in names if row[name]])
        if row["crest_mm"]:
            feed(monitor, [(time, float(row["crest_mm"]))])
            if row["time"] >= "2006":
                state = monitor.describe()
                raw.append(state["value"])
                left.append(state["compensated"])
    assert np.std(left) <= 0.35 * np.std(raw)
