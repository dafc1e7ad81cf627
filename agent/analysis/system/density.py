"""The density of a system's life, and its mode."""

import numpy as np

from agent.analysis.generators.parzen import choose_bandwidth, smooth
from agent.analysis.generators.prior import Prior
from agent.analysis.system.curve import Curve, Survival
from agent.analysis.system.structure import Floats


def exact_density(curve: Curve, times: Floats) -> tuple[Floats, float]:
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


def mean_density(survival: Survival, times: Floats) -> tuple[Floats, float]:
    """Means over a step of `times`, for kernels, which narrow to nothing at zero."""
    half = (times[1] - times[0]) / 2
    before, after = np.maximum(times - half, 0), times + half
    density = np.maximum(survival(before) - survival(after), 0) / (after - before)
    return density, float(times[density.argmax()])


def parzen_survival(curve: Curve, sample_size: int) -> Survival:
    """A ragged P(t), made as smooth as suits a sample of that size."""

    def lives(count: int) -> Floats:
        return curve.failure_quantiles((np.arange(count) + 0.5) / count)

    bandwidth = choose_bandwidth(lives(int(np.clip(sample_size, 10, 500))))
    parzen = smooth(lives(1000), prior=Prior(lower=0), bandwidth=bandwidth)
    return lambda times: curve.values[0] - curve.falling * parzen.cdf(times)
