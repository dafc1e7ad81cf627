"""Months of a simulated ILS site, in three acts. It matches `site.yaml`."""

import json
import math
from dataclasses import dataclass

import numpy as np

from agent.core.durations import HOUR
from agent.core.stamps import format_stamp, parse_stamp

START = parse_stamp("2025-01-01")
HEALTHY_HOURS_BETWEEN_FAILURES = 500
FASTER_BY = 6
FASTER_FROM_HOUR = 80 * 24
DRIFT_FROM_HOUR = 130 * 24
DRIFT_HOURS_TO_LIMIT = 24 * 24
LIMIT_DDM = 0.015
NOISE_DDM = 0.0004
DDM_A_KELVIN = 1e-4
LAG_HOURS = 2


@dataclass(frozen=True)
class Act:
    time: float
    truth: str
    """What was really done to the site at this time."""
    messages: list[tuple[str, str]]
    """Topics and payloads, from then until the next act."""


def simulate_site(seed: int) -> list[Act]:
    """It ends with the first reading beyond the limit."""
    rng = np.random.default_rng(seed)
    slope = LIMIT_DDM / DRIFT_HOURS_TO_LIMIT
    truths = {
        0: "all is healthy: the course is noisy and follows the temperature, as the agent learns",
        FASTER_FROM_HOUR: f"the transmitters begin to fail {FASTER_BY} times as often "
        f"(MTBF {2 * HEALTHY_HOURS_BETWEEN_FAILURES / FASTER_BY / 24:.1f} d)",
        DRIFT_FROM_HOUR: f"the course begins to drift up by {slope:.3g} DDM an hour",
    }
    acts: list[Act] = []
    hour, wander, weather, felt = 0, 0.0, 0.0, -2.0
    while True:
        time = START + hour * HOUR
        wander = 0.5 * wander + math.sqrt(0.75) * rng.standard_normal()
        weather = 0.985 * weather + 0.7 * rng.standard_normal()
        season, day = (math.cos(2 * math.pi * hour / hours) for hours in (365 * 24, 24))
        temperature = round(10 - 11 * season - 4 * day + weather, 1)
        felt += (temperature - felt) * -math.expm1(-1 / LAG_HOURS)
        ddm = NOISE_DDM * wander + DDM_A_KELVIN * felt
        ddm = round(ddm + slope * max(hour - DRIFT_FROM_HOUR, 0), 6)
        truth = "the course passes its limit" if ddm > LIMIT_DDM else truths.get(hour)
        if truth:
            acts.append(Act(time, truth, []))
        reading = {"time": format_stamp(time), "course": {"ddm": ddm}, "shelter": temperature}
        acts[-1].messages.append(("ils/loc/monitor", json.dumps(reading)))
        if ddm > LIMIT_DDM:
            return acts
        rate = (FASTER_BY if hour >= FASTER_FROM_HOUR else 1) / HEALTHY_HOURS_BETWEEN_FAILURES
        if rng.random() < rate:
            failure = {"time": format_stamp(time + 60 * int(rng.integers(60)))}
            acts[-1].messages.append((f"ils/tx{rng.integers(1, 3)}/failure", json.dumps(failure)))
        hour += 1
