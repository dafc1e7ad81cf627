"""A simulated reading that follows simulated weather, a sample every ten minutes."""

import numpy as np

from agent.core.inputs import Covariate
from agent.core.stamps import parse_stamp
from benchmarks._seasons import DAY, LIMIT, Site, simulated_temperatures
from tests.detect.bench import START, drift

EVERY = 600.0


def outdoors(days, k=1e-4, seed=0, season=24):
    rng = np.random.default_rng(seed)
    return Site.simulate(rng, simulated_temperatures(rng, days * DAY, season), k)


def course(*covariates, **keys):
    compensate = {name: {"unit_label": "K"} for name in covariates} or None
    limits = {"lower": -LIMIT, "upper": LIMIT}
    return drift(sigma=None, sample_every="10min", limits=limits, compensate=compensate, **keys)


def inputs(readings, **covariates):
    """Each reading after its covariates. One that is NaN is not sent."""
    columns = {name: values.tolist() for name, values in covariates.items()}
    for sample, reading in enumerate(readings.tolist()):
        time = START + EVERY * sample
        for name, values in columns.items():
            if values[sample] == values[sample]:
                yield Covariate(time, values[sample], name)
        yield time, reading


def ramp_from(day, days_to_limit, samples):
    return LIMIT * np.maximum(np.arange(samples) / DAY - day, 0) / days_to_limit


def day_of(event):
    return (parse_stamp(event.time) - START) / EVERY / DAY
