"""Wald's sequential test of a required MTBO against twice that, and the MTBO's lower bound."""

import math
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from agent.core.arrays import Floats

Verdict = Literal["accept", "reject", "continue"]

DESIGN_RATIO = 2.0
PRODUCERS_RISK = 0.1
"""The probability of rejecting a facility that has `DESIGN_RATIO` times the required MTBO."""
_EVIDENCE_A_UNIT = 1 - 1 / DESIGN_RATIO


class Decision(NamedTuple):
    """Where the record first reached a line, or where it stands if it has reached none."""

    verdict: Verdict
    outages: int
    up_seconds: float


@dataclass(frozen=True)
class SequentialTest:
    """After r outages in up time T, the log-likelihood ratio is T / (2·required) − r·ln 2."""

    required_seconds: float
    confidence: float

    def accept_at(self, outages: ArrayLike) -> Floats:
        return self._line(outages, math.log((1 - PRODUCERS_RISK) / (1 - self.confidence)))

    def reject_at(self, outages: ArrayLike) -> Floats:
        return self._line(outages, math.log(PRODUCERS_RISK / self.confidence))

    def _line(self, outages: ArrayLike, log_ratio: float) -> Floats:
        evidence = log_ratio + np.asarray(outages) * math.log(DESIGN_RATIO)
        return np.asarray(evidence / _EVIDENCE_A_UNIT * self.required_seconds)

    def decide(self, up_at_outages: Floats, up_seconds: float) -> Decision:
        """The test stops at the first line that it reaches: its risks hold for no other rule."""
        counts = np.arange(len(up_at_outages) + 1)
        accept = self.accept_at(counts)
        accepts = np.append(up_at_outages, up_seconds) >= accept
        rejects = np.append(0.0, up_at_outages) <= self.reject_at(counts)
        for outages in np.flatnonzero(accepts | rejects)[:1].tolist():
            if rejects[outages]:
                return Decision("reject", outages, float(up_at_outages[outages - 1]))
            return Decision("accept", outages, float(accept[outages]))
        return Decision("continue", len(up_at_outages), up_seconds)


def lower_bound(outages: int, up_seconds: float, confidence: float) -> float:
    """2T / χ²(c; 2r + 2)."""
    return up_seconds / float(special.gammaincinv(outages + 1, confidence))
