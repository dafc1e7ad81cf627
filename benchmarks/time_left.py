"""How soon simulated drifts are found, and how honest the time left and the risk are.

The limit is 30σ above nominal, the window is 60, and a false alarm is asked for once in 100,000
samples. The truth is the first sample beyond the limit in that very run.
"""

import sys
from dataclasses import astuple, dataclass
from multiprocessing import Pool

import numpy as np

from agent.core.stamps import parse_stamp
from benchmarks._common import print_table
from benchmarks._signals import DAY_SAMPLES, NOISES, drift_monitor, feed

LIMIT = 30.0
SPEEDS = (100, 300, 1000, 3000, 10_000, 100_000)
MAINTENANCE_SIGMA = 0.5
LEARNED = 14 * DAY_SAMPLES
SHAPES = {
    "line": lambda share: share,
    "square": lambda share: share**2,
    "exp3": lambda share: np.expm1(3 * share) / np.expm1(3),
    "exp5": lambda share: np.expm1(5 * share) / np.expm1(5),
}


@dataclass(frozen=True)
class Case:
    samples_to_limit: int
    noise: str = "white"
    shape: str = "line"
    model: str = "linear"


@dataclass(frozen=True)
class Outcome:
    share_of_way: float
    p05_holds: bool
    p50_over_truth: float
    too_late: float
    """The probability that maintenance started at `risk` ends after the limit is reached."""
    drift_raises: int
    risk_raises: int


def run(case: Case, seed: int) -> Outcome:
    rng = np.random.default_rng([seed, case.samples_to_limit])
    way, is_white = case.samples_to_limit, case.noise == "white"
    onset = int(rng.integers(500, 5000)) + (0 if is_white else LEARNED)
    values = NOISES[case.noise](rng, onset + 2 * way)
    values /= values.std()
    values[onset:] += LIMIT * SHAPES[case.shape](np.arange(2 * way) / way)
    trips = onset + int(np.argmax(values[onset:] > LIMIT))
    median_minutes = way / 8
    monitor = drift_monitor(
        model=case.model,
        false_alarm_every="100000min",
        limits={"upper": LIMIT},
        maintenance_time={
            "distribution": "lognormal",
            "median": f"{median_minutes}min",
            "sigma": MAINTENANCE_SIGMA,
        },
        **({"sigma": 1, "nominal": 0} if is_white else {"learn_for": f"{LEARNED}min"}),
    )
    feed(monitor, values[:onset])
    if monitor.alarms.is_active("drift"):
        return run(case, seed + 1_000_000)
    monitor.take_events()
    feed(monitor, values[onset : trips + 1], onset)
    raised = [
        (event.alarm, parse_stamp(event.time) / 60, event.details)
        for event in monitor.take_events()
        if event.state == "raised"
    ]
    drifts = [(at, details) for alarm, at, details in raised if alarm == "drift"]
    if not drifts:
        return Outcome(1, False, np.inf, 1, 0, 0)
    at, details = drifts[0]
    hours, truth = details["hours_to_limit"] or {}, max(trips - at, 0.5) / 60
    risk_at = min((at for alarm, at, _ in raised if alarm == "risk"), default=trips)
    work = median_minutes * np.exp(MAINTENANCE_SIGMA * rng.standard_normal(2000))
    return Outcome(
        (at - onset) / way,
        (hours.get("p05") or np.inf) <= truth,
        (hours.get("p50") or np.inf) / truth,
        float(np.mean(work > trips - risk_at)),
        len(drifts),
        sum(alarm == "risk" for alarm, _, _ in raised),
    )


def row(case: Case, runs: int) -> list[str]:
    with Pool() as pool:
        outcomes = pool.starmap(run, [(case, seed) for seed in range(runs)])
    share, holds, ratio, late, drifts, risks = np.array([astuple(o) for o in outcomes]).T
    return [
        f"{case.samples_to_limit:,}",
        str(runs),
        f"{np.mean(share <= 0.5):.1%}",
        f"{np.median(share):.0%}",
        f"{holds.mean():.1%}",
        f"{np.median(ratio):.2f}",
        f"{late.mean():.1%}",
        f"{drifts.mean():.2f}, {risks.mean():.2f}",
    ]


def main() -> None:
    runs = int(sys.argv[1]) if sys.argv[1:] else 400
    columns = [
        *("samples to the limit", "runs", "found in the first half", "median share of the way"),
        *("p05 holds", "p50 / truth", "too late from risk", "raises of drift, risk"),
    ]
    print("White noise, steady drift:\n")
    print_table(columns, (row(Case(way), runs if way < 100_000 else runs // 2) for way in SPEEDS))
    others = {
        "two_segment": {"model": "two_segment"},
        "speeding up, t²": {"shape": "square"},
        "speeding up, 3 e-folds": {"shape": "exp3"},
        "speeding up, 5 e-folds": {"shape": "exp5"},
        "AR(1), φ = 0.9, learned": {"noise": "AR(1), φ = 0.9"},
        "daily cycle, learned": {"noise": "daily cycle of 3σ"},
        "heavy tails, learned": {"noise": "heavy tails, t(3)"},
    }
    print("Other cases:\n")
    print_table(
        ["case", *columns],
        (
            [name, *row(Case(way, **keys), runs // 4)]
            for name, keys in others.items()
            for way in (100, 1000, 10_000)
        ),
    )


if __name__ == "__main__":
    main()
