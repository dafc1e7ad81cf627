"""The audit of one unit's log: whether its rate changed, where, and from what to what."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import optimize, special

from agent.analysis.audit.design import AuditDesign, ErrorRates, design_test
from agent.analysis.audit.likelihood import (
    ChangeHypothesis,
    Counts,
    LogShape,
    change_points,
    log_ratio,
)
from agent.analysis.audit.simulation import tested_points
from agent.analysis.trend import Trend, trend_of
from agent.core.arrays import Floats
from agent.files.failures.intervals import Intervals

CONFIDENCE = 0.9
# A false change point beats the true one by x with probability exp(−x), on either side of it.
_SET_DEPTH = -math.log(1 - math.sqrt(CONFIDENCE))
_LEAST_WEIGHT = 1e-6


@dataclass(frozen=True)
class MtbfEstimate:
    """An MTBF and its confidence interval, in seconds. With no failure it is infinite."""

    estimate: float
    low: float
    high: float


@dataclass(frozen=True)
class Finding:
    """The test's result for one log. Intervals count from 1, and interval n + 1 is the tail."""

    log: Intervals
    design: AuditDesign
    tried: Counts
    ratios: Floats
    statistic: float
    p_value: float
    change_at: int
    confidence_set: Counts
    before: MtbfEstimate
    after: MtbfEstimate
    overall: MtbfEstimate
    trend: Trend | None

    @property
    def changed(self) -> bool:
        return self.statistic >= self.design.threshold

    @property
    def worse(self) -> bool:
        looks_for = self.design.question.looks_for
        if looks_for == "either":
            return self.after.estimate < self.before.estimate
        return looks_for == "worse"

    def seconds_before(self, interval: int) -> float:
        """Operating time from the start of the log to the start of an interval."""
        return float(self.log.seconds[: interval - 1].sum())

    def start_of(self, interval: int) -> float | None:
        """When an interval began, in Unix seconds, if the log is dated."""
        if self.log.ends is None:
            return None
        if interval == 1:
            return float(self.log.ends[0] - self.log.seconds[0])
        return float(self.log.ends[interval - 2])


@dataclass(frozen=True)
class TooShort:
    """The result for a log that has too few intervals to be tested."""

    n: int
    reason: str


def audit(
    log: Intervals, question: ChangeHypothesis, risk: ErrorRates, seed: int
) -> Finding | TooShort:
    n = len(log.seconds)
    fewest = max(question.fewest_intervals, risk.at or 0)
    if n < fewest:
        cure = "" if question.mtbf_seconds or risk.at else f", or {fewest // 2} with --mtbf"
        held = "1 interval" if n == 1 else f"{n} intervals"
        return TooShort(n, f"it has {held} between failures and the test needs {fewest}{cure}")
    if not log.seconds.any():
        return TooShort(n, "no time passes between its failures")
    shape = LogShape(n, log.tail_seconds > 0)
    design = design_test(question, shape, risk, seed)
    before = change_points(question, shape)
    spans = np.append(log.seconds, log.tail_seconds)
    time_before = np.append(0, np.cumsum(log.seconds))[before]
    time_after = np.cumsum(spans[::-1])[::-1][before]
    # A run of zero intervals took less than the log can show, but not no time at all.
    shortest = spans[spans > 0].min()
    floored = np.maximum(time_before, shortest), np.maximum(time_after, shortest)
    unit = question.mtbf_seconds or spans.mean()
    parts = (time_before, time_after) if question.factor else floored
    ratios = log_ratio(question, n, before, parts[0] / unit, parts[1] / unit)
    statistic = float(ratios[tested_points(question, shape) - before[0]].max())
    best = int(ratios.argmax())
    weights = np.exp(ratios - ratios[best])
    if before[best] == 0:
        old = MtbfEstimate(unit, math.nan, math.nan)
    else:
        old = _mtbf(before, floored[0], weights * (before > 0), best, open_ended=False)
    return Finding(
        log=log,
        design=design,
        tried=before + 1,
        ratios=ratios,
        statistic=statistic,
        p_value=design.law.p_value(statistic),
        change_at=int(before[best]) + 1,
        confidence_set=before[ratios >= ratios[best] - _SET_DEPTH] + 1,
        before=old,
        after=_mtbf(n - before, floored[1], weights, best, shape.has_tail),
        overall=_mtbf(np.array([n]), spans.sum(keepdims=True), np.ones(1), 0, shape.has_tail),
        trend=trend_of(log.seconds, log.tail_seconds, CONFIDENCE),
    )


def _mtbf(
    failures: Counts, seconds: Floats, weights: Floats, best: int, open_ended: bool
) -> MtbfEstimate:
    """The chi-squared interval, mixed over the change points in proportion to their likelihood."""
    estimate = seconds[best] / failures[best] if failures[best] else math.inf
    likely = weights > _LEAST_WEIGHT
    failures, seconds, weights = failures[likely], seconds[likely], weights[likely]

    def bound(counts: Counts, share: float) -> float:
        def excess(log_mtbf: float) -> float:
            longer = special.gammainc(np.maximum(counts, 1), seconds / math.exp(log_mtbf))
            return float(np.average(np.where(counts > 0, longer, 1), weights=weights)) - share

        least, most = math.log(seconds.min()) - 30, math.log(seconds.max()) + 30
        return math.inf if excess(most) > 0 else math.exp(optimize.brentq(excess, least, most))

    side = (1 - CONFIDENCE) / 2
    return MtbfEstimate(
        float(estimate), bound(failures + open_ended, 1 - side), bound(failures, side)
    )
