"""Simulated healthy signal: the record with the phases of its spectrum drawn afresh.

It keeps the record's correlation at every lag, and the strength of its cycles, with no model to
choose. So it shows how the trend test behaves over far longer than the record lasts.
"""

import numpy as np

from agent.core.arrays import Floats
from agent.detect.drift.baseline.alarm_rates import AlarmRates, block_peaks, sliding_fit
from agent.detect.stats.trend import TrendModel

SIMULATED_WINDOWS = 8000
MOST_SIMULATED_SAMPLES = 1 << 20
MOST_CYCLES = 6
CYCLE_PROMINENCE = 25.0
"""Power over that of the frequencies around it. Noise gets there once in about 30 million."""
FEWEST_PERIODS = 4
_NEIGHBOURS = 10


def simulated_rates(record: Floats, model: TrendModel, window: int, floor: float) -> AlarmRates:
    """Alarm rates on signal like `record`, which has mean zero. `floor` is a variance."""
    rng = np.random.default_rng(0)
    cycles = _cycles(record)
    noise = record - cycles
    # The transform joins the end to the start, and a step there would pass for noise.
    noise -= np.linspace(noise[:3].mean(), noise[-3:].mean(), len(noise))
    size = _smooth_length(len(noise))
    amplitudes = np.abs(np.fft.rfft(noise - noise.mean(), size)) * np.sqrt(size / len(noise))
    samples = min(SIMULATED_WINDOWS * window, MOST_SIMULATED_SAMPLES)
    peaks = []
    for _ in range(min(-(-samples // len(noise)), 200)):
        phases = np.exp(2j * np.pi * rng.random(len(amplitudes)))
        signal = cycles + np.fft.irfft(amplitudes * phases, size)[: len(noise)]
        explained, variance = sliding_fit(signal, model, window)
        peaks.append(block_peaks(explained / np.maximum(variance, floor), window))
    return AlarmRates.count(np.concatenate(peaks), window)


def _smooth_length(least: int) -> int:
    """A length that the FFT is quick at."""
    return min(odd << (-(-least // odd) - 1).bit_length() for odd in (1, 3, 5, 7, 9, 15))


def _cycles(record: Floats) -> Floats:
    """The sharp lines of the spectrum, such as a daily cycle and its harmonics.

    They are kept as they are. A line seldom falls on a frequency of the transform, and with fresh
    phases its spill into the neighbours would make the cycle swell and fade.
    """
    count = len(record)
    index, taper = np.arange(count), np.hanning(count)
    size = 2 * _smooth_length(count)
    fine = size / count
    offsets = np.round(fine * np.r_[-_NEIGHBOURS:-2, 3 : _NEIGHBOURS + 1]).astype(int)
    rest = record.copy()
    for _ in range(MOST_CYCLES):
        power = np.abs(np.fft.rfft(rest * taper, size)) ** 2 + 1e-300
        inner = power[1:-1]
        tops = np.flatnonzero((inner > power[:-2]) & (inner >= power[2:])) + 1
        tops = tops[(tops >= FEWEST_PERIODS * fine) & (tops < len(power) - offsets[-1])]
        tops = tops[np.argsort(-power[tops])[:20]]
        around = np.median(power[np.abs(tops[:, None] + offsets)], axis=1)
        lines = tops[power[tops] > CYCLE_PROMINENCE * around]
        if not len(lines):
            break
        below, top, above = np.log(power[lines[0] - 1 : lines[0] + 2])
        angle = (
            2 * np.pi * index * (lines[0] + (below - above) / (below - 2 * top + above) / 2) / size
        )
        # The last two columns take up what is left of the error in the frequency.
        waves = np.stack([np.cos(angle), np.sin(angle)])
        waves = np.vstack([waves, waves * (index / count - 0.5)])
        rest -= np.linalg.solve(waves @ waves.T, waves @ rest) @ waves
    return record - rest
