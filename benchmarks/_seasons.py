"""A simulated course reading that follows real temperatures, and a detector to run on it.

y = k·(u + 0.01·u²) + noise, where u is the temperature less 15 °C behind a lag of 1 to 3 hours.
"""

import csv
from dataclasses import dataclass
from functools import cache
from itertools import accumulate

import numpy as np

from agent.core.arrays import Floats
from agent.core.inputs import Covariate
from agent.core.stamps import parse_stamp
from agent.detect.monitor import Monitor
from benchmarks._common import DATA
from benchmarks._signals import drift_monitor

EVERY = 600.0
DAY = 144
YEAR = 365 * DAY
LEARNED = 14 * DAY
LIMIT = 0.015
CLIMATES = ("airport_weather.csv", "mast_battery.csv")


@cache
def recorded_temperatures(file: str) -> Floats:
    """Every 10 minutes, with gaps bridged. Whole years of it, which can be joined end to start."""
    with (DATA / file).open() as lines:
        rows = [row for row in csv.DictReader(lines) if row["temperature"]]
    times = np.array([parse_stamp(row["time"]) for row in rows])
    values = np.array([float(row["temperature"]) for row in rows])
    # A gap of weeks would be a false calm, so the last whole year is taken.
    start = max(times[0], times[-1] - YEAR * EVERY)
    year = np.interp(start + EVERY * np.arange(YEAR), times, values)
    year[-DAY:] += np.linspace(0, year[0] - year[-1], DAY)
    return year


def _lagged(steps: Floats, memory: float) -> Floats:
    """y[n] = memory·y[n − 1] + steps[n]. The daemon's tests use it, and run without scipy."""
    memory = float(memory)
    return np.fromiter(accumulate(steps.tolist(), lambda y, step: memory * y + step), float)


def simulated_temperatures(rng: np.random.Generator, samples: int, season: float) -> Floats:
    """A climate with `season` kelvin from winter to summer, in which no year repeats another."""
    days = np.arange(samples) / DAY + 365 * rng.random()
    yearly = -np.cos(2 * np.pi * days / 365)

    def weather(memory_days: float) -> Floats:
        phi = np.exp(-1 / (memory_days * DAY))
        rough = _lagged(np.sqrt(1 - phi**2) * rng.standard_normal(samples + 20 * DAY), phi)
        return _lagged(0.03 * rough, 0.97)[-samples:]

    daily = (4 + 1.5 * yearly) * np.exp(0.4 * weather(1.5)) * np.sin(2 * np.pi * days)
    return 10 + season / 2 * yearly + (4 - yearly) * weather(3) + daily


@dataclass(frozen=True)
class Site:
    """Healthy readings, about the level of their first fortnight, and a thermometer's."""

    readings: Floats
    thermometer: Floats

    @classmethod
    def simulate(cls, rng: np.random.Generator, temperatures: Floats, k: float) -> "Site":
        count, gain = len(temperatures), -np.expm1(-EVERY / rng.uniform(3600, 3 * 3600))
        u = _lagged(gain * (temperatures - temperatures[0]), 1 - gain) + temperatures[0] - 15
        wander = _lagged(1e-5 * rng.standard_normal(count), 0.995)
        readings = k * (u + 0.01 * u**2) + rng.normal(0, 3e-4, count) + wander
        return cls(readings - readings[:LEARNED].mean(), temperatures + rng.normal(0, 0.2, count))


def course_monitor(*, compensated: bool) -> Monitor:
    keys = {"compensate": {"shelter": {"unit_label": "K"}}} if compensated else {}
    limits = {"lower": -LIMIT, "upper": LIMIT}
    return drift_monitor(sample_every="10min", false_alarm_every="1y", limits=limits, **keys)


def observe(monitor: Monitor, sample: int, reading: float, temperature: float) -> bool:
    """Gives whether `drift` is active afterwards."""
    if monitor.spec.covariates:
        monitor.detector.observe(Covariate(sample * EVERY, temperature, "shelter"))
    monitor.detector.observe((sample * EVERY, reading))
    return monitor.alarms.is_active("drift")
