"""Signals for the drift benchmarks, and a detector to run on them. Samples are a minute apart."""

import csv
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from agent.core.arrays import Floats
from agent.detect.drift.spec import DriftSpec
from agent.detect.monitor import Monitor
from benchmarks._common import DATA

Noise = Callable[[np.random.Generator, int], Floats]
DAY_SAMPLES = 1440


def _filtered(shocks: Floats, phi: float) -> Floats:
    # Imported here, since the daemon's tests use this module and run without scipy.
    from scipy.signal import lfilter

    return lfilter([1], [1, -phi], shocks)


def ar1(phi: float) -> Noise:
    def draw(rng: np.random.Generator, count: int) -> Floats:
        shocks = rng.standard_normal(count + 200) * np.sqrt(1 - phi**2)
        return _filtered(shocks, phi)[200:]

    return draw


def daily(amplitude: float, noise: Noise) -> Noise:
    def draw(rng: np.random.Generator, count: int) -> Floats:
        days = np.arange(count) / DAY_SAMPLES + rng.random()
        return amplitude * np.sin(2 * np.pi * days) + noise(rng, count)

    return draw


def quantised(step: float, noise: Noise) -> Noise:
    return lambda rng, count: step * np.round(noise(rng, count) / step + 0.2)


NOISES: dict[str, Noise] = {
    "white": ar1(0),
    "AR(1), φ = 0.5": ar1(0.5),
    "AR(1), φ = 0.9": ar1(0.9),
    "daily cycle of 3σ": daily(3, ar1(0)),
    "daily cycle of 10σ": daily(10, ar1(0)),
    "daily cycle of 3σ, φ = 0.7": daily(3, ar1(0.7)),
    "steps of 1σ": quantised(1, ar1(0)),
    "steps of 3σ": quantised(3, ar1(0)),
    "steps of 2σ, φ = 0.8": quantised(2, ar1(0.8)),
    "heavy tails, t(3)": lambda rng, count: rng.standard_t(3, count),
    "heavy tails, t(3), φ = 0.7": lambda rng, n: _filtered(rng.standard_t(3, n), 0.7),
}


def real_channels() -> Iterator[tuple[str, Floats]]:
    """Every channel of the public data with a long healthy stretch, in its own order."""
    for file, prefix, after, before in (
        ("skab_anomaly_free.csv", "pump", "", "9"),
        ("microwave_link_levels.csv", "", "", "2022-08-18"),  # before the rain
        ("nab_ambient_temperature.csv", "office", "", "2013-12-15"),  # before the first label
        ("nab_machine_temperature.csv", "machine", "2013-12-18", "2014-01-27"),  # between labels
    ):
        with (DATA / file).open() as lines:
            rows = [row for row in csv.DictReader(lines) if after <= row["time"] < before]
        for column in rows[0]:
            if column != "time" and "_tx_" not in column:
                values = np.array([float(row[column]) for row in rows if row[column]])
                yield f"{prefix} {column.replace('value', 'temperature')}".strip(), values


def drift_monitor(**keys: Any) -> Monitor:
    spec = DriftSpec.model_validate({"kind": "drift", "topic": "t", "sample_every": "1min"} | keys)
    return Monitor("bench", "signal", spec)


def feed(monitor: Monitor, values: Floats, first_sample: int = 0) -> None:
    observe = monitor.detector.observe
    for sample, value in enumerate(values.tolist(), first_sample):
        observe((60.0 * sample, value))
