"""The threshold of the test, its true α, and what it can detect."""

from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np
from scipy import special

from agent.analysis.audit.likelihood import ChangeHypothesis, Counts, LogShape, theta_moments
from agent.analysis.audit.lindley import ExactNullDistribution
from agent.analysis.audit.simulation import SimulatedNullDistribution, simulate
from agent.core.arrays import Floats
from agent.core.errors import InputError

LEAST_SIMULATED_ALPHA = 0.001
_RUNS_BEYOND_THRESHOLD = 2500  # so the true α has a standard error of 2 % of itself
_FEWEST_RUNS = 50_000
_DETECTION_RUNS = 4000
_CURVE_FACTORS = (1, 1.1, 1.25, 1.5, 1.75, 2, 2.5, 3, 3.5, 4, 5, 6, 8)
_CURVE_POINTS = 13


@dataclass(frozen=True)
class ErrorRates:
    """Where the threshold comes from: `alpha`, or else `beta` for a change at interval `at`."""

    alpha: float = 0.05
    beta: float | None = None
    at: int | None = None


@dataclass(frozen=True)
class AuditDesign:
    """A change-point test for logs of one shape: its null distribution and its threshold."""

    question: ChangeHypothesis
    shape: LogShape
    risk: ErrorRates
    seed: int
    law: ExactNullDistribution | SimulatedNullDistribution
    threshold: float

    @property
    def alpha(self) -> float:
        """The true probability that a healthy log is called changed."""
        return self.law.p_value(self.threshold)

    @property
    def typical_change(self) -> tuple[float, int]:
        """The factor and interval asked about; else a doubling or halving, half way through."""
        factor = self.question.factor or (0.5 if self.question.direction == "better" else 2.0)
        return factor, self.risk.at or self.shape.n // 2 + 1

    def detection(
        self, factors: list[float], change_at: int, runs: int = _DETECTION_RUNS
    ) -> Floats:
        """D for each true factor."""
        statistics = simulate(self.question, self.shape, runs, self.seed + 1, factors, change_at)
        shares: Floats = (statistics >= self.threshold).mean(axis=1)
        return shares

    @cached_property
    def typical_detection(self) -> float:
        factor, change_at = self.typical_change
        return float(self.detection([factor], change_at, 2 * _DETECTION_RUNS)[0])


@dataclass(frozen=True)
class PowerCurves:
    """D(a, k) as `detection[k, a]`. D(a) and D(k) are its cuts through the typical change."""

    factors: Floats
    change_at: Counts
    detection: Floats
    by_factor: Floats
    by_change: Floats


@lru_cache(maxsize=32)
def design_test(
    question: ChangeHypothesis, shape: LogShape, risk: ErrorRates, seed: int
) -> AuditDesign:
    if shape.n < question.fewest_intervals:
        problem = f"is too short to judge; give at least {question.fewest_intervals}"
        raise InputError(problem, key="--n")
    if risk.at is not None and risk.at > shape.n:
        raise InputError(f"is past the last interval; give at most {shape.n}", key="--at")
    law: ExactNullDistribution | SimulatedNullDistribution
    if question.factor and question.mtbf_seconds:
        law = ExactNullDistribution(question.factor, shape)
    elif risk.alpha < LEAST_SIMULATED_ALPHA:
        raise InputError(
            f"is too small to simulate; give at least {LEAST_SIMULATED_ALPHA:g}, "
            "or give both --mtbf and --factor",
            key="--alpha",
        )
    else:
        runs = max(round(_RUNS_BEYOND_THRESHOLD / risk.alpha), _FEWEST_RUNS)
        law = SimulatedNullDistribution(question, shape, runs, seed)
    if risk.beta is None:
        return AuditDesign(question, shape, risk, seed, law, law.threshold(risk.alpha))
    if question.factor is None or risk.at is None:
        raise InputError("needs the change that may be missed; add --factor and --at", key="--beta")
    if question.mtbf_seconds:
        mean, variance = theta_moments(shape, question.factor, risk.at, risk.at)
        threshold = mean + special.ndtri(risk.beta) * variance**0.5
    else:
        changed = simulate(question, shape, _FEWEST_RUNS, seed + 2, [question.factor], risk.at)
        threshold = np.quantile(changed, risk.beta)
    return AuditDesign(question, shape, risk, seed, law, float(threshold))


@lru_cache(maxsize=1)
def detection_curves(design: AuditDesign) -> PowerCurves:
    factor, change_at = design.typical_change
    rises = np.array(_CURVE_FACTORS, dtype=float)
    sides = {"worse": rises, "better": 1 / rises, "either": np.append(rises, 1 / rises)}
    factors = np.union1d(sides[design.question.looks_for], [factor])
    evenly = np.linspace(1, design.shape.n, _CURVE_POINTS).round().astype(int)
    evenly[np.abs(evenly - change_at).argmin()] = change_at
    changes = np.unique(evenly)
    detection = np.array([design.detection(factors.tolist(), int(k)) for k in changes])
    by_factor = detection[np.searchsorted(changes, change_at)]
    by_change = detection[:, np.searchsorted(factors, factor)]
    return PowerCurves(factors, changes, detection, by_factor, by_change)
