"""The long run of dependent elements whose times are not all exponential, by simulation."""

from collections.abc import Sequence

import numpy as np

from agent.analysis.system.lifetimes.lives import Life
from agent.analysis.system.repair.chain import Chain, LongRun
from agent.analysis.system.solvers.monte_carlo import BATCHES

_COPIES = 100 * BATCHES
_WARM_UP_EVENTS, _EVENTS = 50, 400
_QUANTILES = 2**16


def simulate(chain: Chain, clocks: Sequence[Life], rng: np.random.Generator) -> LongRun:
    """A row for each batch. Many copies of the elements step from event to event, side by side."""
    shares = (np.arange(_QUANTILES) + 0.5) / _QUANTILES
    times = np.array([life.outlived_by(shares) for life in clocks])
    states, count = len(chain.failed), len(clocks)
    # A clock runs at the sum of its transitions' weights, and each of those has a stretch of it.
    speed = np.zeros((states, count))
    np.add.at(speed, (chain.source, chain.clock), chain.weight)
    order = np.lexsort((chain.clock, chain.source))
    ends = np.cumsum(chain.weight[order])
    starts = (np.cumsum(speed) - speed.ravel()).reshape(speed.shape)

    # Seen at a random moment, a clock is more likely to be within a long time than a short one.
    left = np.column_stack([rng.choice(row, _COPIES, p=row / row.sum()) for row in times])
    left *= rng.random(left.shape)
    copies, state = np.arange(_COPIES), np.zeros(_COPIES, dtype=int)
    batch = copies % BATCHES
    spent, taken = np.zeros((BATCHES, states)), np.zeros((BATCHES, len(order)))
    for event in range(_WARM_UP_EVENTS + _EVENTS):
        speeds = speed[state]
        waits = np.divide(left, speeds, out=np.full_like(left, np.inf), where=speeds > 0)
        clock = waits.argmin(axis=1)
        wait = np.maximum(waits[copies, clock], 0)
        place = starts[state, clock] + speeds[copies, clock] * rng.uniform(1e-9, 1 - 1e-9, _COPIES)
        transition = order[np.searchsorted(ends, place)]
        if event >= _WARM_UP_EVENTS:
            np.add.at(spent, (batch, state), wait)
            np.add.at(taken, (batch, transition), 1.0)
        left -= speeds * wait[:, None]
        before, state = state, chain.target[transition]
        copy, element = np.nonzero(chain.failed[before] != chain.failed[state])
        started = element + count // 2 * chain.failed[state[copy], element]
        left[copy, started] = times[started, rng.integers(_QUANTILES, size=len(copy))]
    return chain.long_run(spent, taken)
