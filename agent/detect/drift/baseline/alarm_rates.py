"""How often the trend test would alarm on a series, at each of a grid of thresholds."""

from dataclasses import dataclass

import numpy as np

from agent.core.arrays import Floats
from agent.detect.drift.thresholds import HOLD_SHARE
from agent.detect.stats.tables import REGRESSORS
from agent.detect.stats.trend import TrendModel, trend_basis

THRESHOLD_GRID = 2.0 ** (np.arange(-32, 432) / 16)
"""Thresholds from 0.25 to 1e8, 4 % apart."""
BLOCKS_A_WINDOW = 4
FEWEST_TRUSTED = 12
"""With fewer alarms than this, the rate is extrapolated rather than counted."""
TAIL_RATIO = 12
"""The tail is fitted up to this many times `FEWEST_TRUSTED` alarms."""


def sliding_fit(values: Floats, model: TrendModel, window: int) -> tuple[Floats, Floats]:
    """F's numerator and the residual variance, for every full window at once."""
    size = 1 << (len(values) - 1).bit_length()
    spectrum = np.fft.rfft(values, size)
    kernels = np.fft.rfft(trend_basis(model, window)[:, ::-1], size)
    projections = np.fft.irfft(spectrum * kernels, size)[:, window - 1 : len(values)]
    explained = (projections**2).sum(axis=0)
    variation = sliding_sum(values**2, window) - sliding_sum(values, window) ** 2 / window
    regressors = REGRESSORS[model]
    return explained / regressors, np.maximum(variation - explained, 0) / (window - regressors - 1)


def sliding_sum(values: Floats, window: int) -> Floats:
    sums: Floats = np.concatenate([[0.0], np.cumsum(values)])
    return sums[window:] - sums[:-window]


def block_peaks(statistic: Floats, window: int) -> Floats:
    """The statistic thinned to its highest in each quarter of a window."""
    return np.maximum.reduceat(statistic, np.arange(0, len(statistic), _block(window)))


def _block(window: int) -> int:
    return window // BLOCKS_A_WINDOW


@dataclass(frozen=True)
class AlarmRates:
    """For each point of `THRESHOLD_GRID`, the alarms and the samples spent armed. They add up."""

    alarms: Floats
    armed_samples: Floats

    @classmethod
    def count(cls, peaks: Floats, window: int) -> "AlarmRates":
        """Follows the episode's rule: up while the statistic holds, and for a window after."""
        block = _block(window)
        quiet = window / block
        alarms, armed = (
            np.zeros(len(THRESHOLD_GRID)),
            np.full(len(THRESHOLD_GRID), float(len(peaks))),
        )
        held = np.arange(len(peaks))
        busy = np.quantile(peaks, 0.7)
        for grid_point, threshold in enumerate(THRESHOLD_GRID):
            if threshold < busy:
                armed[grid_point] = 0
                continue
            held = held[peaks[held] > HOLD_SHARE * threshold]
            firing = np.flatnonzero(peaks[held] > threshold)
            if not len(firing):
                break
            ends = np.append(np.flatnonzero(np.diff(held) > quiet), len(held) - 1)
            episodes = np.searchsorted(ends, firing)
            first = np.flatnonzero(np.diff(episodes, prepend=-1))
            lengths = held[ends[episodes[first]]] - held[firing[first]] + quiet
            # One that begins while the window refills after the last is not seen.
            waits = held[firing[first[1:]]] - held[ends[episodes[first[:-1]]]]
            seen = np.append(True, waits > 1.5 * quiet)
            alarms[grid_point] = seen.sum()
            armed[grid_point] = max(armed[grid_point] - lengths[seen].sum(), 0.0)
        return cls(alarms, armed * block)

    def __add__(self, other: "AlarmRates") -> "AlarmRates":
        return AlarmRates(self.alarms + other.alarms, self.armed_samples + other.armed_samples)

    def counted_threshold(self, alarms: float) -> float | None:
        """The highest threshold that gives this many alarms, if any does."""
        grid_points = np.flatnonzero(self.alarms >= alarms)
        return float(THRESHOLD_GRID[grid_points[-1]]) * 1.02 if len(grid_points) else None

    def threshold(self, samples_to_alarm: float) -> float:
        """The threshold with this mean armed time. Beyond the counts, F's tail is exponential."""
        grid_points = np.flatnonzero((self.alarms > 0) & (self.armed_samples > 0))
        if not len(grid_points):
            return float(THRESHOLD_GRID[np.argmax(self.armed_samples > 0)])
        thresholds, alarms = THRESHOLD_GRID[grid_points], self.alarms[grid_points]
        log_runs = np.log(self.armed_samples[grid_points] / alarms)
        log_runs = np.minimum.accumulate(log_runs[::-1])[::-1]
        wanted = np.log(max(samples_to_alarm, 1.0))
        most = np.maximum.accumulate(alarms[::-1])[::-1]
        trusted = max(int((most >= min(FEWEST_TRUSTED, most[0] / 3)).sum()), 1)
        start = int((most > TAIL_RATIO * FEWEST_TRUSTED).sum())
        start = max(min(max(start, int(np.argmax(alarms))), trusted - 2), 0)
        if wanted <= log_runs[start]:
            return float(np.interp(wanted, log_runs, thresholds))
        tail = slice(start, trusted)
        if np.ptp(log_runs[tail]) < 0.5:
            # No tail to speak of: the signal repeats itself, and never gets past the last point.
            return float(thresholds[-1] * THRESHOLD_GRID[1] / THRESHOLD_GRID[0])
        slope, intercept = np.polyfit(thresholds[tail], log_runs[tail], 1, w=np.sqrt(alarms[tail]))
        return float((wanted - intercept) / slope)
