"""Exactly once: simulated messages through Mosquitto, with kills, restarts and power cuts."""

import sys
import tempfile
from pathlib import Path

from benchmarks._common import print_table
from tests.broker import Mosquitto
from tests.daemon.ordeal import Ordeal, simulate
from tests.daemon.power_cuts import PowerCuts

MESSAGES, KILLS, BROKER_RESTARTS, SEED = 200_000, 200, 20, 1
CUTS, MESSAGES_A_CUT = 200, 200


def kills() -> None:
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


def power_cuts() -> None:
    with tempfile.TemporaryDirectory() as name:
        folder, messages = Path(name), simulate(CUTS * MESSAGES_A_CUT, SEED)
        with Mosquitto(folder) as broker, PowerCuts(broker, folder, messages) as site:
            site.cut_at_random(CUTS, SEED)
            verdict = site.judge()
    rows = {
        "power cuts": CUTS,
        "stamped inputs committed": f"{verdict.committed:,}",
        "of those, lost": verdict.lost,
        "of those, counted twice": verdict.counted_twice,
        "stamped inputs that the broker lost first": f"{verdict.lost_by_broker:,}",
        "cuts that lost any": verdict.cuts_with_loss,
        "of those, with no incident": verdict.cuts_with_unreported_loss,
        "events": f"{verdict.events:,}",
        "of those, missing at the consumer": verdict.events_missing,
        "unstamped failures sent": f"{verdict.unstamped_sent:,}",
        "unstamped failures counted": f"{verdict.unstamped_counted:,}",
    }
    print_table(("what", "measured"), rows.items())
    faults = verdict.lost, verdict.counted_twice, verdict.cuts_with_unreported_loss
    if any(faults) or verdict.events_missing:
        sys.exit("the guarantee does not hold")


def main() -> None:
    kills()
    power_cuts()


if __name__ == "__main__":
    main()
