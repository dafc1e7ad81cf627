"""What it costs to keep learning: the delay on stationary noise, and the time to replay a year.

It uses only the public API. With BASELINE set to another checkout's folder, that one is measured
too, on the same signals.
"""

import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

from agent.core.stamps import parse_stamp
from benchmarks._common import print_table
from benchmarks._seasons import YEAR, Site, simulated_temperatures
from benchmarks._signals import DAY_SAMPLES, NOISES

RUNS = 30
WAYS = (300, 3000, 30_000)
LIMIT = 30
_SITE = "site: a\ndetectors:\n  y: {kind: drift, topic: y, false_alarm_every: 1y, %s}"
_REPLAY = """
import json, sys, time
from pathlib import Path
import numpy as np
from agent import Reading, load_site, replay
site, every, results = load_site(Path(sys.argv[1], "site.yaml")), float(sys.argv[2]), []
for row in np.load(Path(sys.argv[1], "values.npy")):
    inputs = [Reading(1.7e9 + every * n, value) for n, value in enumerate(row.tolist())]
    started = time.process_time()
    events = replay(site, "y", inputs).events
    raised = [event.time for event in events if (event.alarm, event.state) == ("drift", "raised")]
    results.append([time.process_time() - started, raised])
print(json.dumps(results))
"""


def replayed(checkout: str, keys: str, every: float, values: np.ndarray) -> list[list]:
    """The processor time of each row's replay, and the stamps of its drift alarms."""
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "site.yaml").write_text(_SITE % f"sample_every: {every}s, {keys}")
        np.save(Path(folder, "values.npy"), values)
        command = [sys.executable, "-c", _REPLAY, folder, str(every)]
        return json.loads(subprocess.check_output(command, cwd=checkout))


def delays(checkouts: list[str], noise: str, way: int) -> list[float]:
    """The median samples from the onset to the alarm, for a drift a week after the learning."""
    rng, onset = np.random.default_rng(way), 21 * DAY_SAMPLES
    ramp = LIMIT * np.maximum(np.arange(onset + way // 2) - onset, 0) / way
    values = np.array([NOISES[noise](rng, len(ramp)) + ramp for _ in range(RUNS)])
    medians = []
    for checkout in checkouts:
        runs = replayed(checkout, f"limits: {{lower: -{LIMIT}, upper: {LIMIT}}}", 60, values)
        found = [[(parse_stamp(stamp) - 1.7e9) / 60 - onset for stamp in run[1]] for run in runs]
        medians.append(np.median([min((n for n in run if n >= 0), default=way) for run in found]))
    return medians


def seconds(checkouts: list[str], every: float, values: np.ndarray) -> list[float]:
    keys = "limits: {lower: -0.015, upper: 0.015}"
    rounds = [[replayed(c, keys, every, values[None])[0][0] for c in checkouts] for _ in range(3)]
    return list(np.min(rounds, axis=0))


def main() -> None:
    checkouts = [str(Path(__file__).parents[1]), *filter(None, [os.environ.get("BASELINE")])]
    columns = ["this", "baseline", "ratio"][: 2 * len(checkouts) - 1]

    def cells(figures: list[float]) -> list[str]:
        return [f"{value:.4g}" for value in figures] + [
            f"{figures[0] / b:.2f}" for b in figures[1:]
        ]

    rng = np.random.default_rng(0)
    years = {
        "outdoors, every 10 min": (
            600,
            Site.simulate(rng, simulated_temperatures(rng, YEAR, 24), 1e-4).readings,
        ),
        "white noise, every 1 min": (60, rng.normal(0, 3e-4, 10 * YEAR)),
    }
    rows = ([name, *cells(seconds(checkouts, *year))] for name, year in years.items())
    print_table(["seconds to replay a year", *columns], rows)
    print_table(
        ["median delay in samples", "samples to the limit", *columns],
        (
            [noise, way, *cells(delays(checkouts, noise, way))]
            for noise in ("white", "AR(1), φ = 0.9", "daily cycle of 3σ")
            for way in WAYS
        ),
    )


if __name__ == "__main__":
    main()
