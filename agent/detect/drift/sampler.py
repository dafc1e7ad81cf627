"""Readings to samples, one for each slot of Δ that has any.

A sensor that reports once a slot has each reading passed on at once, and the slots follow its
phase, so jitter of up to half a slot loses nothing. Faster readings are averaged, and their sample
is complete when the next slot begins. A sample carries the time of its last reading.
"""

import math
from collections.abc import Callable

from agent.core.events import Json

PHASE_GAIN = 0.03
"""How far the slots move towards each reading's phase. They follow a clock up to 1.5 % off."""
FIRST_SLOT_SHARE = 0.75
"""A second reading within this share of Δ shows that the sensor is faster than the samples."""


class Sampler:
    """Resamples readings to one sample a slot, and passes each to `take`."""

    def __init__(self, every_seconds: float, take: Callable[[float, float], object]) -> None:
        self._every = every_seconds
        self._take = take
        self.clear()

    def clear(self) -> None:
        self._slot_end: float | None = None
        self._first_slot = True
        self._one_a_slot = False
        self._count = 0
        self._mean = self._last_time = 0.0

    def add(self, time: float, value: float) -> None:
        every = self._every
        if self._slot_end is None:
            self._slot_end = time + FIRST_SLOT_SHARE * every
        elif self._count and time >= self._slot_end:
            self.flush()
        elif self._first_slot and self._count == 1:
            self._slot_end = self._last_time + every - (time - self._last_time) / 2
        end = self._slot_end
        if time >= end:
            end = self._slot_end = end + every * (1 + (time - end) // every)
        if self._one_a_slot and time >= end - every:
            self._slot_end = end + every + PHASE_GAIN * (time - end + every / 2)
            self._take(time, value)
            return
        self._one_a_slot = False
        self._last_time = max(time, self._last_time) if self._count else time
        self._count += 1
        self._mean += (value - self._mean) / self._count

    @property
    def deadline(self) -> float:
        """When to stop waiting for more readings. Half a slot allows for their way here."""
        if self._count and self._slot_end is not None:
            return self._slot_end + self._every / 2
        return math.inf

    def flush(self) -> None:
        """Pass on the sample under way."""
        if not self._count or self._slot_end is None:
            return
        self._one_a_slot = self._count == 1
        if self._first_slot and self._one_a_slot:
            self._slot_end = self._last_time + self._every / 2
        self._slot_end += self._every
        mean = self._mean
        self._first_slot, self._count, self._mean = False, 0, 0.0
        self._take(self._last_time, mean)

    def save(self) -> Json:
        return {
            "slot_end": self._slot_end,
            "first_slot": self._first_slot,
            "one_a_slot": self._one_a_slot,
            "pending": [self._count, self._mean, self._last_time],
        }

    def restore(self, state: Json) -> None:
        self._slot_end = state["slot_end"]
        self._first_slot = state["first_slot"]
        self._one_a_slot = state["one_a_slot"]
        self._count, self._mean, self._last_time = state["pending"]
