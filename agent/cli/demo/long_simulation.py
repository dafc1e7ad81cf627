"""Half a year of a simulated ILS site, up to now, with a drift under way. See `long_site.yaml`."""

import math
from collections.abc import Iterator

import numpy as np

from agent.core.durations import DAY, HOUR, YEAR
from agent.core.events import Json

HISTORY_DAYS = 178
DRIFT_DAYS = 12
DRIFT_DDM_A_DAY = 0.00052
BATTERY_DAYS = 31
"""The battery's sensor is this new, so its detector is still learning."""
FAILURES_DAYS_AGO = (163, 141, 112, 97, 70, 41, 33, 29.5, 24, 22.2, 17, 12.4, 9, 6.1, 2.3)
_FLIGHT_CHECK_DAYS_AGO = 19
_FLIGHT_CHECK_HOURS = 8
_COMMANDS = "navaid/demo-ils/commands"


class SimulatedSite:
    """`present` is the time at which the history ends."""

    def __init__(self, seed: int, present: float) -> None:
        self._rng, self._present = np.random.default_rng(seed), present
        self.start = present - HISTORY_DAYS * DAY
        self._time, self._weather, self._felt = self.start, 0.0, 20.0

    def history(self) -> list[tuple[float, str, Json]]:
        """Each message with its time and topic, in order."""
        hours = np.arange(self.start, self._present, HOUR).tolist()
        messages = [(time, *message) for time in hours for message in self.readings(time)]
        for number, days in enumerate(FAILURES_DAYS_AGO):
            time = self._present - days * DAY
            messages.append((time, f"ils/tx{1 + number % 2}/failure", {"time": time}))
        pause = {"command": "pause", "detector": "course", "for": f"{_FLIGHT_CHECK_HOURS}h"}
        seen = {"command": "acknowledge", "detector": "transmitters"}
        for days, command, why in (
            (_FLIGHT_CHECK_DAYS_AGO, pause, "flight check"),
            (1, seen, "a spare power amplifier is on order"),
        ):
            signed = command | {"who": "technician", "why": why}
            messages.append((self._present - days * DAY - 60, _COMMANDS, signed))
        return sorted(messages, key=lambda message: message[0])

    def readings(self, time: float) -> Iterator[tuple[str, Json]]:
        """The monitor's messages at `time`, which must not go back."""
        hours, self._time = (time - self._time) / HOUR, time
        noise, days_ago = self._rng.standard_normal(6).tolist(), (self._present - time) / DAY
        self._weather = 0.985**hours * self._weather + 0.5 * math.sqrt(hours) * noise[0]
        # Counted from the start, so that a seed gives the same site at any time of day.
        season, day = (math.cos(2 * math.pi * (time - self.start) / span) for span in (YEAR, DAY))
        shelter = 17 + 4 * season - 4 * day + self._weather
        self._felt += (shelter - self._felt) * -math.expm1(-hours / 2)
        # The drift stops after a month, for a demo that is left running.
        course = DRIFT_DDM_A_DAY * min(max(DRIFT_DAYS - days_ago, 0), 30)
        course += 2e-4 * (self._felt - 19) + 3e-4 * noise[1]
        if 0 <= (_FLIGHT_CHECK_DAYS_AGO - days_ago) * 24 < _FLIGHT_CHECK_HOURS - 1:
            course += 0.005 * noise[2]
        values = {
            "course": round(course, 6),
            "shelter": round(shelter, 1),
            "modulation": round(40.5 + 0.15 * noise[2], 2),
            "angle": round(3.02 + 0.008 * noise[3], 3),
            "power": round(97 + 0.6 * noise[4], 1),
        }
        yield "ils/monitor", {"time": round(time, 3), **values}
        if days_ago < BATTERY_DAYS:
            yield "ils/battery", {"time": round(time, 3), "volts": round(54.2 + 0.1 * noise[5], 2)}
