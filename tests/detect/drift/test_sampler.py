import numpy as np
import pytest

from agent.detect.drift.sampler import Sampler


def samples(times, values=None):
    taken = []
    sampler = Sampler(60, lambda time, value: taken.append((time, value)))
    for time, value in zip(times, times if values is None else values, strict=True):
        sampler.add(float(time), float(value))
    sampler.flush()
    return taken


@pytest.mark.parametrize("phase", [0, 17, 30, 59.9])
@pytest.mark.parametrize("period", [60, 59.8, 60.2])
def test_jitter_and_a_sensors_clock_error_lose_no_reading(phase, period):
    times = phase + period * np.arange(3000) + np.random.default_rng(0).uniform(-7, 7, 3000)
    assert [time for time, _ in samples(times)] == times.tolist()


def test_faster_readings_are_averaged():
    taken = samples(range(0, 600, 10))
    assert taken == [(60 * slot + 50, 60 * slot + 25) for slot in range(10)]


def test_missing_readings_are_not_made_up():
    times = [0, 60, 120, 420, 480, 6000]
    assert [time for time, _ in samples(times)] == times


def test_a_reading_a_slot_is_passed_on_without_waiting_for_the_next():
    taken = []
    sampler = Sampler(60, lambda time, value: taken.append(time))
    for time in (0, 60, 120):
        sampler.add(time, 1.0)
    assert taken == [0, 60, 120]


def test_a_sensor_that_speeds_up_and_slows_down_gives_a_sample_a_slot():
    times = [*range(0, 600, 60), *range(600, 1200, 5), *range(1200, 1800, 60)]
    assert len(samples(times)) in (30, 31)
