"""Where a drift is heading: its onset and slope, the time left, and the risk."""

import math
from dataclasses import dataclass

import numpy as np

from agent.core.arrays import Floats
from agent.core.durations import DAY, HOUR, YEAR, format_duration
from agent.core.events import Json
from agent.core.stamps import format_minute, format_stamp
from agent.detect.drift.projection.daily_cycle import fit_daily_cycle
from agent.detect.drift.projection.first_passage import Swing, seconds_to_limit
from agent.detect.drift.projection.posterior import DRAWS, WEARING, Draws, Posterior
from agent.detect.drift.projection.risk import longest_wait, maintenance_seconds, risk_after
from agent.detect.drift.projection.timescale import fit_drift
from agent.detect.drift.spec import DriftSpec
from agent.detect.drift.windows import Windows
from agent.detect.stats.tails import NORMAL_TAILS, plausible_tails

HORIZON_SECONDS = 100 * YEAR
"""A limit further away than this is not in sight."""
CLEARLY_NOISIER = 1.2
WANDER_RANGES = 1.5
NEGLIGIBLE_SHARE = 0.01


@dataclass(frozen=True)
class Projection:
    """A drift's figures. Durations count from the newest sample, and may be infinite."""

    age_seconds: float
    level: float
    slope_per_hour: float
    limit: float
    """The limit ahead; infinite when that side is open."""
    seconds_left: tuple[float, float, float]
    """The 5 %, 50 % and 95 % quantiles."""
    risk: float | None
    wait_seconds: float
    """How long the start of maintenance can wait."""
    is_significant: bool
    """Whether the fit shows any movement beyond the noise."""
    has_levelled: bool
    """Whether that was a step, or a drift that has stopped."""

    @property
    def direction(self) -> int:
        return 1 if self.slope_per_hour > 0 else -1

    def details(self, now: float) -> Json:
        hours = dict(zip(("p05", "p50", "p95"), np.divide(self.seconds_left, HOUR), strict=True))
        has_deadline = self.wait_seconds < HORIZON_SECONDS
        return {
            "onset": format_stamp(round(now - self.age_seconds, 3)),
            "level": self.level,
            "slope_per_hour": self.slope_per_hour,
            "limit": self.limit,
            "hours_to_limit": hours if math.isfinite(self.limit) else None,
            "risk": self.risk,
            "start_maintenance_by": format_stamp(now + int(self.wait_seconds))
            if has_deadline
            else None,
        }

    def movement(self, now: float, unit: str) -> str:
        verb = "risen" if self.slope_per_hour > 0 else "fallen"
        if self.has_levelled:
            return f"has {verb} to {self.level:.6g}{unit} and levelled off"
        since = format_minute(now - self.age_seconds)
        return f"has {verb} {abs(self.slope_per_hour):.3g}{unit} an hour since {since}"

    def approach(self, unit: str) -> str:
        """The time left in words, or nothing when there is no limit ahead."""
        if math.isinf(self.limit):
            return ""
        limit = f"{'upper' if self.slope_per_hour > 0 else 'lower'} limit {self.limit:.10g}{unit}"
        soon, likely, late = map(format_duration, self.seconds_left)
        if self.seconds_left[2] == 0:
            return f"{limit} reached"
        if math.isinf(self.seconds_left[0]):
            return f"{limit} not in sight"
        if math.isinf(self.seconds_left[1]):
            return f"{limit} in {soon} at the earliest"
        if math.isinf(self.seconds_left[2]):
            return f"{limit} in {likely} ({soon} at the earliest)"
        return f"{limit} in {likely} ({soon} to {late})"


def project(
    spec: DriftSpec,
    windows: Windows,
    known_sigma: float | None,
    swing: Swing | None,
    spans: tuple[float, float] | None,
    *,
    is_slow: bool,
) -> Projection:
    """`spans` bounds the samples that are fitted. `is_slow` says that only a slow test fired."""
    healthy, now, every = windows.healthy, windows.fast.times[-1], spec.sample_every
    wander = WANDER_RANGES * (healthy.highest - healthy.lowest) if healthy else 0.0
    blocks = [window.block_samples * every for window in windows.all]
    histories = [(np.array(window.times), np.array(window.values)) for window in windows.all]
    cycle = None if spec.sigma else fit_daily_cycle(histories, blocks, now - spec.window * every)
    if cycle:
        histories = [(t, y - cycle.at(t, b)) for (t, y), b in zip(histories, blocks, strict=True)]
        swing = (swing or Swing(0.0, 0.0, 0.0, DAY / 4, 0.0)).plus(
            float(cycle.at(np.array([now]))[0]), cycle.spread
        )
        wander = max(wander - WANDER_RANGES * 2.5 * cycle.spread, 0.0)
        known_sigma = known_sigma and math.sqrt(max(known_sigma**2 - cycle.spread**2, 0.0))
    shortest, longest = spans or (0.0, math.inf)
    for index, (times, values) in enumerate(histories[1:], 1):
        first = len(times) - round(min(longest * every / blocks[index], len(times)))
        histories[index] = times[first:], values[first:]
    fit, sigma = fit_drift(histories, wander, is_slow=is_slow, least_span=shortest * every)
    if known_sigma and sigma < CLEARLY_NOISIER * known_sigma:
        sigma = known_sigma
    posterior = Posterior(fit, sigma, spec.bounds)
    draws = posterior.draw()
    slope_per_hour = float(np.median(draws.slope_per_second(draws.age(now)))) * HOUR
    limit = spec.bounds[slope_per_hour > 0]
    reading = histories[0][1][-1] + (swing.now if swing else 0.0)
    heavier, lighter = plausible_tails(healthy.tail_freedom if healthy else NORMAL_TAILS)

    def seconds_left(drifts: Draws, tails: float) -> Floats:
        seconds = seconds_to_limit(drifts, now, spec.bounds, sigma, every, tails, swing)
        return np.where(seconds > HORIZON_SECONDS, math.inf, seconds)

    if (reading - limit) * slope_per_hour > 0:
        seconds = if_wearing = if_lighter = np.zeros(DRAWS)
    elif draws.levelled_at is not None or math.isinf(limit):
        seconds = if_wearing = if_lighter = np.full(DRAWS, math.inf)
    else:
        seconds = if_wearing = if_lighter = seconds_left(draws, heavier)
        if lighter != heavier:
            if_lighter = seconds_left(draws, lighter)
        if posterior.bent_share(WEARING) > NEGLIGIBLE_SHARE:
            if_wearing = seconds_left(posterior.draw(WEARING), heavier)
    soon = float(min(seconds[DRAWS // 20], if_wearing[DRAWS // 20]))
    likely, late = (float(if_lighter[at]) for at in (DRAWS // 2, DRAWS - DRAWS // 20))
    risk, wait_seconds = None, math.inf
    if spec.limits and spec.maintenance_time is not None:
        durations = maintenance_seconds(spec.maintenance_time)
        risk = risk_after(0, seconds, durations)
        wait_seconds = min(longest_wait(seconds, durations, spec.risk_threshold), soon)
    return Projection(
        age_seconds=now - float(np.median(draws.onset)),
        level=float(
            np.median(draws.value(now) if draws.levelled_at is None else draws.levelled_at)
        ),
        slope_per_hour=slope_per_hour,
        limit=limit,
        seconds_left=(soon, likely, late),
        risk=risk,
        wait_seconds=wait_seconds,
        is_significant=draws.is_significant,
        has_levelled=draws.levelled_at is not None,
    )
