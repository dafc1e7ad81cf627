"""The true error rates and length of the sequential test, and how often the lower bound holds."""

import numpy as np

from agent.analysis.continuity.counting import CountingRules
from agent.analysis.continuity.records import Interruption, ServiceRecord
from agent.analysis.continuity.sequential import SequentialTest
from agent.analysis.continuity.study import assess_continuity
from benchmarks._common import print_table

RUNS, POOLED_RUNS, OUTAGES = 40_000, 2000, 300
CONFIDENCES = (0.6, 0.9)


def error_rates(rng: np.random.Generator):
    """Times are in units of the required MTBO. A Weibull shape below 1 makes outages cluster."""
    cases = [(ratio, 1.0) for ratio in (0.5, 1, 1.5, 2, 4)] + [(1, 0.5), (2, 0.5)]
    for ratio, shape in cases:
        row = [f"{ratio:g}", "constant rate" if shape == 1 else "in clusters"]
        for confidence in CONFIDENCES:
            test, scale = SequentialTest(1.0, confidence), ratio / (1 if shape == 1 else 2)
            times = ((scale * rng.weibull(shape, OUTAGES)).cumsum() for _ in range(RUNS))
            verdicts, _, lengths = zip(*(test.decide(t, t[-1]) for t in times), strict=True)
            assert "continue" not in verdicts
            row += [f"{100 * verdicts.count('accept') / RUNS:.1f} %", f"{np.mean(lengths):.1f}"]
        yield row


def facility(rng: np.random.Generator, length: float) -> ServiceRecord:
    """The required MTBO, with repairs, planned work and changeovers in between."""
    entries, time = [], rng.exponential(1 / 6)
    while time < length:
        kind = rng.choice(["outage", "planned", "changeover"], p=[1 / 6, 2 / 6, 3 / 6])
        entries.append(Interruption(time, 0.0 if kind == "changeover" else 0.05, kind))
        time = entries[-1].end + rng.exponential(1 / 6)
    return ServiceRecord("", True, entries, 0.0, length, None, None)


def pooled(rng: np.random.Generator):
    logs = [[facility(rng, 20.0) for _ in range(4)] for _ in range(POOLED_RUNS)]
    for confidence in CONFIDENCES:
        test = SequentialTest(1.0, confidence)
        studies = [assess_continuity([], log, test, CountingRules()) for log in logs]
        accepted = np.mean([study.decision.verdict == "accept" for study in studies])
        holds = np.mean([study.totals.low_seconds <= 1 for study in studies])
        yield f"{confidence:.0%}", f"{accepted:.1%}", f"{holds:.1%}"


def main() -> None:
    rng = np.random.default_rng(1)
    columns = [name for c in CONFIDENCES for name in (f"accepted at {c:.0%}", "mean length")]
    print_table(("true MTBO / required", "outages come", *columns), error_rates(rng))
    print_table(("confidence", "accepted", "the lower bound holds"), pooled(rng))


if __name__ == "__main__":
    main()
