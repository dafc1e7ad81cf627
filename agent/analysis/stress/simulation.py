"""Stresses drawn from a model's loads, with their dependence on each other and without."""

import math
from dataclasses import replace

import numpy as np

from agent.analysis.generators.copula import row_shares
from agent.analysis.generators.marginals import from_shares
from agent.analysis.generators.process import correlation_steps, fit_process
from agent.analysis.generators.record import Record
from agent.analysis.progress import Progress, part_of
from agent.analysis.stress.model import StressModel
from agent.core.arrays import Floats

_STEPS_OF_A_CHAIN = 1000
_FEWEST_CHAINS = 20
_EPISODES_IN_A_CHAIN = 10


def draw_loads(
    model: StressModel, runs: int, rng: np.random.Generator, *, dependent: bool
) -> Floats:
    """Rows of loads, each for one moment."""
    if dependent:
        shares = row_shares(model.record.values, model.marginals, runs, rng)
    else:
        shares = rng.random((runs, len(model.marginals)))
    return from_shares(model.marginals, shares)


def draw_histories(
    model: StressModel, runs: int, rng: np.random.Generator, progress: Progress, *, dependent: bool
) -> tuple[Floats, list[int]]:
    """Stresses as [chain, step], and each load's dependence interval.

    Loads that are independent of each other still keep their own course in time.
    """
    record = model.record
    episode = correlation_steps(model.recorded_stress)
    steps = min(max(_STEPS_OF_A_CHAIN, _EPISODES_IN_A_CHAIN * episode), runs / _FEWEST_CHAINS)
    steps = math.ceil(steps)
    chains = math.ceil(runs / steps)
    groups = [record] if dependent else [_column(record, k) for k in range(len(record.names))]
    parts, memories = [], []
    for done, group in enumerate(groups):
        process = fit_process(group, rng)
        memories += [process.memory] * len(group.names)
        if process.memory:
            advance = part_of(progress, done, len(groups))
            parts.append(process.shares(steps, chains, rng, advance))
        else:
            rows = row_shares(group.values, model.marginals, chains * steps, rng)
            parts.append(rows.reshape(chains, steps, -1))
    return model.stress(from_shares(model.marginals, np.concatenate(parts, axis=-1))), memories


def _column(record: Record, index: int) -> Record:
    return replace(record, names=[record.names[index]], values=record.values[:, [index]])
