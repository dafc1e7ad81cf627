"""Is the noise what `sigma` says: that large, and white?

It is judged in blocks, by medians and counts over the last of them, so that one fault or one real
drift does not look like noise.
"""

import math
import statistics
from collections import deque

import numpy as np

from agent.core.events import Json
from agent.detect.stats.trend import trend_basis

BLOCK_SAMPLES = 60
BLOCKS_KEPT = 24
FEWEST_BLOCKS = 8
CLEARLY_LARGER = 1.4
CLEARLY_CORRELATED = 0.22
"""Four standard errors of the median over the fewest blocks."""
SWING_SIGMAS = 2.5
FEWEST_SWINGS = 4

_LINE = trend_basis("linear", BLOCK_SAMPLES)[0]
_CURE = "replace sigma with learn_for, or with what calibrate learn prints"


class NoiseCheck:
    """Compares the noise with a configured `sigma`, and warns where they differ."""

    def __init__(self, sigma: float) -> None:
        self._sigma = sigma
        self._block: list[float] = []
        self._summaries: deque[list[float]] = deque(maxlen=BLOCKS_KEPT)

    def add(self, value: float) -> None:
        self._block.append(value)
        if len(self._block) < BLOCK_SAMPLES:
            return
        mean = sum(self._block) / BLOCK_SAMPLES
        rest = np.array(self._block) - mean
        rest -= (rest @ _LINE) * _LINE
        squares = float(rest @ rest)
        # Taking out a mean and a line biases the correlation of white noise by -2/n.
        correlation = float(rest[1:] @ rest[:-1]) / squares + 2 / BLOCK_SAMPLES if squares else 0.0
        self._summaries.append([mean, math.sqrt(squares / (BLOCK_SAMPLES - 2)), correlation])
        self._block.clear()

    def save(self) -> Json:
        return {"block": list(self._block), "summaries": list(self._summaries)}

    def restore(self, state: Json) -> None:
        self._block = list(state["block"])
        self._summaries.extend(state["summaries"])

    @property
    def warnings(self) -> list[str]:
        warnings: list[str] = []
        if len(self._summaries) < FEWEST_BLOCKS:
            return warnings
        means, sigmas, correlations = zip(*self._summaries, strict=True)
        sigma, correlation = statistics.median(sigmas), statistics.median(correlations)
        if sigma > CLEARLY_LARGER * self._sigma:
            warnings.append(
                f"the noise is about {sigma:.2g}, larger than sigma ({self._sigma:g}); "
                f"correct it, or {_CURE}"
            )
        swing = SWING_SIGMAS * max(sigma, self._sigma) * math.sqrt(2 / BLOCK_SAMPLES)
        steps = [means[i] - means[i - 1] for i in range(1, len(means))]
        swings = min(sum(step > swing for step in steps), sum(step < -swing for step in steps))
        if correlation > CLEARLY_CORRELATED and sigma > self._sigma / 10:
            cause = f"neighbouring samples correlate at {correlation:.2f}"
        elif swings >= FEWEST_SWINGS:
            cause = "the level swings up and down"
        else:
            return warnings
        return [
            *warnings,
            f"the noise is not white ({cause}), so false alarms will come too often; {_CURE}",
        ]
