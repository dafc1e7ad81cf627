"""Keeps outliers out of the trend windows. The `limit` alarm still sees them.

One error code such as -999 would spoil a slow window for weeks. So a sample that jumps far from the
last is held, and dropped unless the next ones stay away too. A jump to beyond a limit, as when
power falls to zero, is an outage and no drift: it is dropped for as long as it lasts.
"""

import itertools
import statistics
from collections import deque

from agent.core.events import Json

OUTLIER_SIGMAS = 10.0
LASTING_SAMPLES = 3
RECENT_STEPS = 20

Sample = tuple[float, float]


class OutlierFilter:
    """Holds back a jump until it has proved to last."""

    def __init__(self, bounds: tuple[float, float], accepted: deque[float]) -> None:
        """`accepted` is where the caller keeps the values that were let through."""
        self._lower, self._upper = bounds
        self._accepted = accepted
        self.sigma: float | None = None
        """Nothing is held until the noise is known."""
        self.held: list[Sample] = []

    def passes(self, value: float) -> bool:
        if self.sigma is not None and self._accepted:
            jump = abs(value - self._accepted[-1])
            if jump > OUTLIER_SIGMAS * self.sigma and jump > self._usual_jump():
                return False
        if self.held:
            self.held = []
        return True

    def hold(self, time: float, value: float) -> list[Sample]:
        """Take a sample that did not pass. Gives the held ones once they prove to last."""
        if not self._lower <= value <= self._upper:
            self.held = []
        elif len(self.held) + 1 < LASTING_SAMPLES:
            self.held.append((time, value))
        else:
            lasting, self.held = [*self.held, (time, value)], []
            return lasting
        return []

    def save(self) -> Json:
        return {"held": list(self.held)}

    def restore(self, state: Json) -> None:
        self.held = [(time, value) for time, value in state["held"]]

    def _usual_jump(self) -> float:
        """The signal may be noisier than `sigma` says, or on a steep slope."""
        recent = itertools.islice(reversed(self._accepted), RECENT_STEPS + 1)
        steps = [abs(after - before) for after, before in itertools.pairwise(recent)] or [0.0]
        return max(OUTLIER_SIGMAS * statistics.median(steps), 3 * steps[0])
