"""Whatever a sensor sends, the detector goes on, and its state and events stay valid."""

import warnings

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from agent.spec.source import LARGEST_VALUE
from tests.detect.bench import START, drift, feed, restarted

SIZES = st.sampled_from([0, 1e-300, 1e-9, 1, 40, 1e9, LARGEST_VALUE])
STRETCHES = st.tuples(
    st.integers(1, 60),
    st.sampled_from([0, 1e-3, 20, 60, 60, 60, 1e4, 1e8, -60]),
    SIZES,
    SIZES,
    SIZES,
)
SPECS = st.fixed_dictionaries(
    {
        "model": st.sampled_from(["linear", "two_segment"]),
        "limits": st.sampled_from([None, {"upper": 30}, {"lower": -1e100, "upper": 1e100}]),
        "maintenance_time": st.sampled_from([None, "1s", "100y"]),
    }
)
NOISES = st.sampled_from([{}, {"sigma": 1e-100}, {"sigma": None, "learn_for": "30min"}])


@settings(max_examples=60)
@given(SPECS, NOISES, st.lists(STRETCHES, min_size=2, max_size=6))
def test_no_signal_breaks_the_detector(keys, noise, stretches):
    rng, time, events = np.random.default_rng(0), START, []
    monitor = drift(window=10, **keys, **noise)
    for count, step_seconds, level, slope, spread in stretches:
        times = time + step_seconds * np.arange(1, count + 1)
        values = level - slope * np.arange(count) / 10 + spread * rng.standard_normal(count)
        values, time = np.clip(values, -LARGEST_VALUE, LARGEST_VALUE), times[-1]
        with warnings.catch_warnings(action="error"):
            events += feed(monitor, zip(times.tolist(), values.tolist(), strict=True))
        monitor = restarted(monitor)
    for alarm in monitor.alarms.names:
        states = [event.state for event in events if event.alarm == alarm]
        assert states == (["raised", "cleared"] * len(states))[: len(states)]
