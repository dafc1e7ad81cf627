"""CUSUM on the times between failures, for a rise of the rate from θ0 to d·θ0.

    g = max(0, g + ln d − (d − 1)·θ0·τ)        alarm when g ≥ H

Here g is `statistic`, θ0 is `rate_per_second`, τ is `interval_seconds` and H is `threshold`.
"""

import math


class Cusum:
    """The statistic and its threshold.

    >>> cusum = Cusum(d=2, rate_per_second=1 / 3600, threshold=1.5)
    >>> [cusum.update(seconds) for seconds in (7200, 60, 60, 60)]
    [False, False, False, True]
    """

    __slots__ = ("_fall_per_second", "_rise", "statistic", "threshold")

    def __init__(self, d: float, rate_per_second: float, threshold: float) -> None:
        self._rise = math.log(d)
        self._fall_per_second = (d - 1) * rate_per_second
        self.threshold = threshold
        self.statistic = 0.0

    def update(self, interval_seconds: float) -> bool:
        """Count a failure, and say whether the statistic is at its threshold."""
        statistic = self.statistic + self._rise - self._fall_per_second * interval_seconds
        self.statistic = statistic if statistic > 0.0 else 0.0
        return statistic >= self.threshold

    @property
    def seconds_to_zero(self) -> float:
        """The interval after which the next failure leaves the statistic at zero."""
        return (self.statistic + self._rise) / self._fall_per_second
