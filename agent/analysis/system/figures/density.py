"""The density of a system's life, and its mode."""

import numpy as np
from scipy import special

from agent.analysis.generators.parzen import choose_bandwidth
from agent.analysis.system.solvers.curve import SurvivalCurve
from agent.core.arrays import Floats

_KERNELS = 2000


def exact_density(curve: SurvivalCurve, times: Floats) -> tuple[Floats, float]:
    """The slope of P(t) at evenly spaced `times`, and the age at which it is steepest."""
    step = 1e-3 * (times[1] - times[0])
    # At zero a density may be infinite, so the first is the mean up to half way to the next.
    before, after = np.maximum(times - step, 0), np.maximum(times + step, 500 * step)
    density = (curve.survival(before) - curve.survival(after)) / (after - before)
    ages, values = curve.times, curve.values
    for _ in range(3):
        slopes = -np.diff(values) / np.diff(ages)
        top = int(np.argmax(slopes >= slopes.max() * (1 - 1e-7)))
        if ages[top] < 1e-5 * times[-1]:
            return np.maximum(density, 0), 0.0
        ages = np.linspace(ages[max(top - 1, 0)], ages[min(top + 2, len(ages) - 1)], 16)
        values = curve.survival(ages)
    return np.maximum(density, 0), float(ages.mean())


def parzen_density(curve: SurvivalCurve, times: Floats, sample_size: int) -> tuple[Floats, float]:
    """Where P(t) is not smooth: a Parzen estimate, as smooth as suits a sample of that size.

    The kernels are reflected at zero. Narrowed ones would make a peak of any one short life.
    """

    def lives(count: int) -> Floats:
        return curve.failure_quantiles((np.arange(count) + 0.5) / count)

    # Half of it, since evenly spaced ranks look smoother than a sample, and get the widest.
    bandwidth = choose_bandwidth(lives(int(np.clip(sample_size, 10, 500)))) / 2
    centres, half = lives(_KERNELS), (times[1] - times[0]) / 2
    centres, bandwidth = np.append(centres, -centres), max(bandwidth, half / 10)
    before, after = (
        special.ndtr((times[:, None] + d - centres) / bandwidth) for d in (-half, half)
    )
    density = curve.falling * (after - before).mean(axis=1) / half
    return density, float(times[density.argmax()])
