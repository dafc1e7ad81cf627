"""Five million simulated messages: the daemon's memory stays flat and its store bounded."""

import json
import tempfile
from pathlib import Path

from benchmarks._common import print_table
from benchmarks._daemon import START, megabytes, readings, received, start_and_await, write_site
from tests.broker import Agent, Mosquitto, pour, wait_for

MESSAGES, PIECE, ROWS, DETECTORS = 5_000_000, 25_000, 10, 50
ODD_IN_A_PIECE = 250
EXTRA = """\
  tx: {kind: failure_rate, topic: soak/units/+, mtbf: 2min, threshold: 5, merge_within: 1min}
store: {max_size: 20MB}
"""


def odd_messages(first: int) -> list[tuple[str, str]]:
    """Failures of units never seen before, and rubbish."""
    time = START + 60 * first / DETECTORS
    numbers = range(ODD_IN_A_PIECE)
    failures = [(f"soak/units/{first + n}", json.dumps({"time": time + 120 * n})) for n in numbers]
    return failures + [("soak/0", "ON")] * ODD_IN_A_PIECE


def main() -> None:
    rows = []
    with tempfile.TemporaryDirectory() as folder, Mosquitto(Path(folder)) as broker:
        agent = Agent(write_site(broker, "soak", DETECTORS, extra=EXTRA))
        try:
            start_and_await(agent, broker, "soak")
            for sent in range(0, MESSAGES, PIECE):
                odd = odd_messages(sent)
                pour(broker.port, [*odd, *readings("soak", DETECTORS, sent, PIECE - len(odd))])
                wait_for(lambda sent=sent: received(agent) >= sent, 300)
                if (sent + PIECE) % (MESSAGES // ROWS) == 0:
                    wait_for(lambda sent=sent: received(agent) == sent + PIECE, 300)
                    size = sum(f.stat().st_size for f in agent.config.parent.glob("agent.db*"))
                    memory = megabytes(agent.process.pid, "VmRSS")
                    rows.append((f"{sent + PIECE:,}", f"{memory:.1f}", f"{size / 1e6:.1f}"))
        finally:
            agent.kill()
    print_table(("messages", "memory, MB", "store with its WAL, MB"), rows)


if __name__ == "__main__":
    main()
