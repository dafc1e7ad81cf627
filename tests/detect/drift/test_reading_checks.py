import csv

import numpy as np
import pytest

from agent.detect.drift.reading_checks import ReadingChecks
from tests.detect.bench import drift, feed, readings

NOISE = np.random.default_rng(0).normal(50, 0.1, 600)


@pytest.mark.parametrize(
    ("items", "cure"),
    [
        (readings(NOISE + np.tile([5, -20], 300)), "each"),
        (readings(NOISE + np.tile([5, -20, 30], 200)), "each"),
        (readings(np.r_[NOISE[:100], np.full(300, 50.0)]), "good"),
        (readings(NOISE)[::30], "on_change"),
    ],
)
def test_a_wrong_set_up_is_reported_with_the_key_that_mends_it_until_it_is_mended(items, cure):
    monitor = drift(sigma=None, false_alarm_every=None, threshold=1e6)
    feed(monitor, items)
    (warning,) = monitor.describe()["warnings"]
    assert cure in warning
    feed(monitor, readings(NOISE, 600))
    assert monitor.describe()["warnings"] == []


@pytest.mark.parametrize(
    "file",
    [
        *("skab_anomaly_free", "microwave_link_levels", "nab_ambient_temperature"),
        *("nab_machine_temperature", "airport_weather", "mast_battery", "dam_displacement"),
    ],
)
def test_none_fires_on_healthy_public_data(data, file):
    with (data / f"{file}.csv").open() as lines:
        rows = list(csv.DictReader(lines))
    for column in list(rows[0])[1:]:
        checks = ReadingChecks(drift(sigma=None).spec)
        for item in readings(float(row[column]) for row in rows if row[column]):
            checks.add(*item)
            assert checks.warnings == [], column
