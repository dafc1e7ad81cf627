"""The common ages to which a fleet's histories are brought."""

import math
from collections.abc import Sequence

import numpy as np

from agent.analysis.rounding import round_up
from agent.core.arrays import Floats
from agent.core.errors import InputError
from agent.spec.wear_model import MOST_STEPS

FEWEST_UNITS = 5
FEWEST_AT_A_STEP = 3
FEWEST_STEPS = 3
_MOST_CHOSEN_STEPS = 100


def common_grid(ages: Sequence[Floats], step: float | None = None) -> Floats:
    """The ages at which the fleet was read, if it shares them; else even steps.

    It ends where fewer than `FEWEST_AT_A_STEP` units are left.
    """
    firsts, lasts = np.sort([a[0] for a in ages]), np.sort([a[-1] for a in ages])
    start, end = firsts[FEWEST_AT_A_STEP - 1], lasts[-FEWEST_AT_A_STEP]
    if step and 0 < end - start < step * (FEWEST_STEPS - 1):
        most = (end - start) / (FEWEST_STEPS - 1)
        raise InputError(f"is too long for these histories; give at most {most:g}", key="--step")
    grid = None if step else _shared_ages(ages, firsts, lasts)
    if grid is not None:
        grid = grid[(grid >= start) & (grid <= end)]
        grid = grid[:: max(math.ceil(len(grid) / MOST_STEPS), 1)]
    elif end > start:
        step = step or _usual_step(ages, end - start)
        if end - start > MOST_STEPS * step:
            least = round_up((end - start) / MOST_STEPS)
            raise InputError(
                f"makes over {MOST_STEPS} steps; give at least {least:g}", key="--step"
            )
        counts = range(math.floor(start / step + 0.5), math.floor(end / step + 0.5) + 1)
        grid = np.array([float(f"{count * step:.15g}") for count in counts])
    if grid is None or len(grid) < FEWEST_STEPS:
        raise InputError(
            f"the histories are too short to learn from: at least {FEWEST_AT_A_STEP} units must "
            f"span the same {FEWEST_STEPS} steps. Time is each unit's own age, not a shared clock"
        )
    return grid


def _shared_ages(ages: Sequence[Floats], firsts: Floats, lasts: Floats) -> Floats | None:
    times, counts = np.unique(np.concatenate(ages), return_counts=True)
    in_service = np.searchsorted(firsts, times, "right") - np.searchsorted(lasts, times)
    shared = counts >= np.maximum(in_service / 4, 2)
    alone = in_service < FEWEST_AT_A_STEP
    return times[shared] if counts[shared | alone].sum() >= 0.9 * counts.sum() else None


def _usual_step(ages: Sequence[Floats], span: float) -> float:
    gaps = np.concatenate([np.diff(np.unique(a)) for a in ages])
    return max(float(f"{np.median(gaps):.2g}"), round_up(span / _MOST_CHOSEN_STEPS))
