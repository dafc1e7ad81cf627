"""Exactly once: 200,000 simulated messages through Mosquitto, with kills and broker restarts."""

import sys
import tempfile
from pathlib import Path

from benchmarks._common import print_table
from tests.broker import Mosquitto
from tests.daemon.ordeal import Ordeal, simulate

MESSAGES, KILLS, BROKER_RESTARTS, SEED = 200_000, 200, 20, 1


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        folder, messages = Path(name), simulate(MESSAGES, SEED)
        with Mosquitto(folder) as broker, Ordeal(broker, folder, messages) as ordeal:
            ordeal.kill_at_random(KILLS, BROKER_RESTARTS, SEED)
            verdict = ordeal.judge()
    same = verdict.events == verdict.replayed
    rows = {
        "messages": f"{MESSAGES:,}",
        "kills of the agent": KILLS,
        "restarts of the broker": BROKER_RESTARTS,
        "redeliveries recognised": f"{verdict.redelivered:,}",
        "inputs lost": verdict.lost,
        "inputs counted twice": verdict.counted_twice,
        "events": f"{len(verdict.events):,}",
        "events sent again under the same id": f"{verdict.events_resent:,}",
        "events equal those of replay, field for field": "yes" if same else "NO",
    }
    print_table(("what", "measured"), rows.items())
    if verdict.lost or verdict.counted_twice or not same:
        sys.exit("the guarantee does not hold")


if __name__ == "__main__":
    main()
