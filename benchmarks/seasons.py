"""A healthy year outdoors and drifts within it, beside a fixed pre-alarm and river's detectors.

Each run starts in one of four seasons, learns for 14 days, and is asked for one false alarm a year.
Drifts that reach the limit in 2, 20 and 90 days begin at three random times of that year. The peers
have hindsight: each is as tight as it can be with no more false alarms than ours had.
"""

import copy
import json
import sys
from collections.abc import Callable
from dataclasses import dataclass, field
from multiprocessing import Pool
from typing import Any

import numpy as np
from river import drift as river

from agent.core.arrays import Floats
from benchmarks._common import has_data, print_table
from benchmarks._seasons import (
    CLIMATES,
    DAY,
    LEARNED,
    LIMIT,
    YEAR,
    Site,
    course_monitor,
    observe,
    recorded_temperatures,
    simulated_temperatures,
)

WAYS = (2 * DAY, 20 * DAY, 90 * DAY)
KS = (3e-5, 1e-4, 2e-4)
SIMULATED_SEASONS = (24.0, 40.0)
SHAPES = {
    "straight": lambda share: share,
    "square": lambda share: share**2,
    "exponential": lambda share: np.expm1(3 * share) / np.expm1(3),
}


@dataclass(frozen=True)
class Run:
    climate: str | float
    season: int
    k: float
    compensated: bool = False
    years: int = 1

    def site(self) -> tuple[Site, dict[int, int]]:
        """The healthy signal, and the sample and direction of each drift's onset."""
        rng = np.random.default_rng([self.season, round(self.k * 1e6), len(str(self.climate))])
        samples = LEARNED + self.years * YEAR + 2 * max(WAYS)
        if isinstance(self.climate, str):
            year = np.roll(recorded_temperatures(self.climate), -self.season * YEAR // 4)
            temperatures = np.resize(year, samples)
        else:
            temperatures = simulated_temperatures(rng, samples, self.climate)
        onsets = [LEARNED + int(rng.uniform(n, n + 1) * YEAR / 3) for n in range(3)]
        return Site.simulate(rng, temperatures, self.k), {n: rng.choice([-1, 1]) for n in onsets}


@dataclass
class Result:
    alarms: list[int] = field(default_factory=list)
    """For each year."""
    alarmed: float = 0.0
    shares: list[float] = field(default_factory=list)
    time_left: list[tuple[str, bool, float]] = field(default_factory=list)
    """The shape of a drift, whether its first p05 held, and its first p50 over the truth."""


def drifted(site: Site, onset: int, direction: int, way: int, shape: str = "straight") -> Floats:
    return site.readings[onset:][: 2 * way] + direction * LIMIT * SHAPES[shape](
        np.arange(2 * way) / way
    )


def ours(run: Run) -> Result:
    (site, onsets), result = run.site(), Result(alarms=[0] * run.years)
    monitor = course_monitor(compensated=run.compensated)
    readings, degrees, was_active = site.readings.tolist(), site.thermometer.tolist(), False
    for sample in range(LEARNED + run.years * YEAR):
        if sample in onsets and not was_active and run.years == 1:
            state = json.dumps(monitor.save())
            for way, shape in ((way, shape) for way in WAYS for shape in SHAPES):
                trial = course_monitor(compensated=run.compensated)
                trial.restore(json.loads(state))
                values = drifted(site, sample, onsets[sample], way, shape)
                steps = enumerate(values[:way].tolist())
                found = next(
                    (n for n, y in steps if observe(trial, sample + n, y, degrees[sample + n])), way
                )
                result.shares += [found / way] if shape == "straight" else []
                truth = max(np.argmax(np.abs(values) > LIMIT) - found, 0.5) / 6
                raised = [event for event in trial.take_events() if event.alarm == "drift"]
                hours = (raised[0].details["hours_to_limit"] if raised else None) or {}
                soon, likely = (
                    np.inf if hours.get(key) is None else hours[key] for key in ("p05", "p50")
                )
                result.time_left.append((shape, soon <= truth, likely / truth))
        is_active = observe(monitor, sample, readings[sample], degrees[sample])
        result.alarms[max(sample - LEARNED, 0) // YEAR] += is_active and not was_active
        result.alarmed += is_active / (run.years * YEAR)
        was_active = is_active
    return result


class PreAlarm:
    """A fixed level, just beyond the healthy year's furthest reading."""

    def __init__(self, level: float) -> None:
        self.level, self.drift_detected = level, False

    def update(self, value: float) -> None:
        self.drift_detected = abs(value) > self.level


PEERS: dict[str, Callable[[float], Any]] = {
    "PageHinkley": lambda setting: river.PageHinkley(threshold=10 ** (5 * setting)),
    "ADWIN": lambda setting: river.ADWIN(delta=10 ** -(300**setting - 0.99), clock=8),
}


def peer(run: Run, name: str, setting: float, with_drifts: bool) -> Result:
    """River's detectors get the readings in standard deviations of the first fortnight."""
    (site, onsets), result = run.site(), Result(alarms=[0])
    scale = site.readings[:LEARNED].std()
    healthy = site.readings[: LEARNED + YEAR] / scale
    detector = PEERS[name](setting) if name in PEERS else PreAlarm(np.abs(healthy).max())

    def fires(some: Any, value: float) -> bool:
        some.update(value)
        return bool(some.drift_detected)

    for sample, value in enumerate(healthy.tolist()):
        for way in WAYS if with_drifts and sample in onsets else ():
            trial, values = copy.deepcopy(detector), drifted(site, sample, onsets[sample], way)
            steps = enumerate((values[:way] / scale).tolist())
            result.shares.append(next((n for n, y in steps if fires(trial, y)), way) / way)
        result.alarms[0] += fires(detector, value) and sample >= LEARNED
    return result


def tuned(pool: Any, runs: list[Run], name: str, alarms: int) -> list[Result]:
    """The most sensitive setting, from 0 to 1, that raises no more than `alarms` in all."""
    low, high = 0.0, 1.0
    for _ in range(7 if name in PEERS else 0):
        middle = (low + high) / 2
        results = pool.starmap(peer, [(run, name, middle, False) for run in runs])
        low, high = (middle, high) if sum(r.alarms[0] for r in results) > alarms else (low, middle)
    return list(pool.starmap(peer, [(run, name, high, True) for run in runs]))


def cells(results: list[Result], *, is_ours: bool = True) -> list[str]:
    shares = np.array([share for result in results for share in result.shares])
    return [
        f"{np.mean([result.alarms[0] for result in results]):.2f}",
        f"{np.mean([result.alarmed for result in results]):.1%}" if is_ours else "",
        f"{np.median(shares):.0%}",
        f"{np.mean(shares <= 0.5):.0%}",
    ]


def runs_of(climates: tuple[Any, ...], k: float, **keys: Any) -> list[Run]:
    return [Run(climate, season, k, **keys) for climate in climates for season in range(4)]


def main() -> None:
    if not has_data():
        return
    rows, time_left = [], {}
    with Pool(int(sys.argv[1]) if sys.argv[1:] else None) as pool:
        for weather, climates in (("real", CLIMATES), ("simulated", SIMULATED_SEASONS)):
            for method, ks in (("no thermometer", KS), ("compensated", KS[1:])):
                keys = {"compensated": method == "compensated"}
                by_k = {k: pool.map(ours, runs_of(climates, k, **keys)) for k in ks}
                every = [result for results in by_k.values() for result in results]
                rows += [
                    [weather, method, f"{k:g}", *cells(results)] for k, results in by_k.items()
                ]
                rows.append([weather, method, "all", *cells(every)])
                for n, climate in enumerate(climates):
                    own = [r for results in by_k.values() for r in results[4 * n : 4 * n + 4]]
                    name = climate if isinstance(climate, str) else f"{climate:g} K seasons"
                    rows.append([name, method, "all", *cells(own)])
                time_left[weather, method] = [row for result in every for row in result.time_left]
                for name in ["fixed pre-alarm", *PEERS] * (weather == "real" and ks == KS):
                    budgets = {k: sum(result.alarms[0] for result in by_k[k]) for k in ks}
                    found = [
                        r for k in ks for r in tuned(pool, runs_of(climates, k), name, budgets[k])
                    ]
                    rows.append([weather, name, "all", *cells(found, is_ours=False)])
        columns = ["false alarms over budget", "time in alarm", "median share of the way"]
        print_table(["weather", "method", "k", *columns, "found by half way"], rows)
        print("The first time left: how often p05 holds, and the median of p50 over the truth.\n")
        print_table(
            ["weather", "method", *SHAPES],
            (
                [
                    *key,
                    *(summary([row[1:] for row in found if row[0] == shape]) for shape in SHAPES),
                ]
                for key, found in time_left.items()
            ),
        )
        print("False alarms over the budget, with no thermometer, in each of three years.\n")
        three = {
            weather: pool.map(ours, [run for k in KS for run in runs_of(climates, k, years=3)])
            for weather, climates in (
                ("real, repeated", CLIMATES),
                ("simulated", SIMULATED_SEASONS),
            )
        }
        print_table(
            ["weather", "first", "second", "third"],
            (
                [weather, *(f"{rate:.2f}" for rate in np.mean([r.alarms for r in results], axis=0))]
                for weather, results in three.items()
            ),
        )


def summary(rows: list[tuple[bool, float]]) -> str:
    holds, ratios = np.transpose(rows)
    return f"{holds.mean():.0%}, {np.median(ratios):.2f}"


if __name__ == "__main__":
    main()
