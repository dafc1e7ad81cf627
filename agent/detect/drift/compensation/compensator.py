"""The effect of the covariates on each sample, and how far that may be wrong.

The compensated value is the reading as it would be under the mean conditions of the first fit. The
fit is renewed as the record grows. Its jump at each renewal is let in over about a week.
"""

import math
import statistics
from collections import deque
from operator import add, sub

import numpy as np

from agent.core.durations import HOUR, YEAR, format_duration
from agent.core.events import Json
from agent.core.inputs import Covariate
from agent.core.stamps import format_minute
from agent.detect.drift.compensation.covariate import CovariateSignal, lag_seconds
from agent.detect.drift.compensation.regression import OVERLAP, TERMS, Regression
from agent.detect.drift.projection.first_passage import Swing
from agent.detect.drift.spec import LAGS, DriftSpec, Effect

DIFFERENCE_SECONDS = 6 * HOUR
FIRST_FIT_SHARE = 0.25
"""This share of the time for learning passes before there is a compensated value to learn from."""
REFIT_BLOCKS = 4 * OVERLAP
JUMP_BLOCKS = 7 * REFIT_BLOCKS
SWING_BLOCKS = 14 * REFIT_BLOCKS
RECENT_SHRINK = 0.05
"""At each refit, the recent range of a covariate closes by this share towards its value."""
SEASON_SECONDS = YEAR / 6
QUIET_CHANGES = 10
"""It is reported as quiet or frozen after this many times its usual time between changes."""
_UNBOUNDED = (-math.inf, math.inf)


class _Term:
    """One covariate with its fitted effect."""

    def __init__(self, sample_seconds: float) -> None:
        self.signal = CovariateSignal(sample_seconds)
        self.centre: float | None = None
        self.linear, self.square = [0.0] * (LAGS + 1), [0.0] * (LAGS + 1)
        self.reference = [0.0] * TERMS
        """The mean of the regression's terms up to the first fit."""
        self.offset = 0.0
        self.seen: list[float] = []
        """The lowest and highest value in the fit. `arriving` has those since then too."""
        self.arriving: list[float] = []
        self.recent: list[float] = []
        self.derive()

    def derive(self) -> None:
        low, high = self.seen or (0.0, 0.0)
        at_ends = [self.slope(end) for end in (low, high)]
        self.steepest = max(map(abs, at_ends))
        self.full_effect = (high - low) * sum(map(abs, at_ends)) / 2
        near, far = self.recent or (low, high)
        self.recent_effect = (far - near) * (abs(self.slope(near)) + abs(self.slope(far))) / 2
        self.plausible = (2 * low - high, 2 * high - low) if self.steepest else _UNBOUNDED

    def slope(self, value: float) -> float:
        return sum(self.linear) + 2 * sum(self.square) * (value - (self.centre or 0.0))

    def effect(self) -> float:
        if not self.signal.values or self.centre is None:
            return 0.0
        total, centre = -self.offset, self.centre
        for value, linear, square in zip(self.signal.values, self.linear, self.square, strict=True):
            total += (linear + square * (value - centre)) * (value - centre)
        return total

    def beyond_range(self) -> float:
        if not self.seen or not self.signal.values:
            return 0.0
        return max(self.seen[0] - self.signal.values[0], self.signal.values[0] - self.seen[1], 0.0)


class Compensator:
    """Call `add` for each covariate's value, and `apply` for each sample."""

    def __init__(self, spec: DriftSpec) -> None:
        self._spec, every = spec, spec.sample_every
        learning = spec.learning_seconds or spec.default_learning_seconds
        self._block_samples = max(
            round(min(DIFFERENCE_SECONDS, learning / 48) / OVERLAP / every), 1
        )
        self._difference_seconds = OVERLAP * self._block_samples * every
        self.first_fit_samples = round(FIRST_FIT_SHARE * learning / every)
        self._terms = {name: _Term(every) for name in spec.compensate or ()}
        self._regression = Regression(len(self._terms))
        self._block: list[float] = []
        """Sums of every covariate's values, then of the reading."""
        self._earlier: deque[list[float]] = deque(maxlen=OVERLAP)
        self._slow_earlier: list[float] = []
        self._slow_block: list[float] = []
        """The count and the sums of the blocks that make the next slow difference."""
        self._effects: deque[float] = deque(maxlen=SWING_BLOCKS)
        self._moments = [0.0] * 5
        """Count, then mean and sum of squares of the reading and of the compensated value."""
        self.samples = self._in_block = self._blocks = 0
        self._time = self._jump = self.effect = self.uncertainty = 0.0
        self.is_ready = False
        self.is_fixed = False
        """Whether the effects stay as they were given."""
        self._given_for = 0
        """Given effects hold until the regression has had this many samples of its own."""

    def add(self, name: str, time: float, value: float) -> bool:
        """False for a value that comes too late, or is for a covariate that has been removed."""
        return name in self._terms and self._terms[name].signal.add(time, value)

    def take_waiting(self) -> list[Covariate]:
        """Remove the values that no sample has used yet, so that older ones can go before them."""
        terms = self._terms.items()
        return [
            Covariate(*pair, name) for name, term in terms for pair in term.signal.take_waiting()
        ]

    def apply(self, time: float, value: float, *, is_usable: bool) -> float:
        """Gives the compensated value. A sample that is not usable stays out of the fit."""
        effect, uncertainty = self._jump, 0.0
        for term in self._terms.values():
            signal = term.signal
            signal.advance(time, term.plausible)
            if term.steepest:
                effect += term.effect()
                uncertainty += self._uncertainty(term, time)
            elif signal.values and term.centre is None:
                term.centre = signal.values[0]
        self.effect, self.uncertainty = effect, uncertainty
        is_gap = time - self._time > self._difference_seconds
        self._time = time
        self.samples += 1
        if is_gap or not is_usable:
            self.restart()
        if is_usable and not self.is_fixed:
            self._gather(value)
        if self.samples % self._block_samples == 0 and self.is_ready:
            self._end_block()
        if not self.is_ready and self.samples >= self.first_fit_samples:
            self.refit()
            self.is_ready, self._jump = True, 0.0
        return value - effect

    def could_hide(self, change: float) -> bool:
        """Whether a covariate has failed, and its unknown effect could hide a drift.

        `change` is the move that was seen, which may itself include that effect.
        """
        return self.uncertainty > change - self.uncertainty and any(
            term.steepest and not self._is_fresh(term) for term in self._terms.values()
        )

    def restart(self) -> None:
        """No difference is taken across a gap or maintenance."""
        self._block, self._in_block = [], 0
        self._earlier.clear()
        self._slow_earlier, self._slow_block = [], []

    def refit(self) -> None:
        terms = list(self._terms.values())
        coefficients = self._regression.fit().tolist()
        if self.samples < self._given_for:
            return
        before = sum(term.effect() for term in terms)
        for term, row in zip(terms, coefficients, strict=True):
            term.linear, term.square = row[: LAGS + 1], row[LAGS + 1 :]
            term.offset = math.fsum(c * mean for c, mean in zip(row, term.reference, strict=True))
            term.seen = list(term.arriving)
            term.derive()
            term.recent = [
                end + RECENT_SHRINK * (term.signal.values[0] - end) for end in term.recent
            ]
        self._jump += before - sum(term.effect() for term in terms)

    def effects(self) -> dict[str, Effect]:
        return {
            name: Effect(
                centre=term.centre,
                lowest=term.seen[0],
                highest=term.seen[1],
                linear=tuple(term.linear),
                square=tuple(term.square),
                offset=term.offset,
            )
            for name, term in self._terms.items()
            if term.steepest and term.centre is not None
        }

    def use(self, effects: dict[str, Effect]) -> None:
        """Start from effects that were fitted before, with no wait for a first fit."""
        for name, effect in effects.items():
            if term := self._terms.get(name):
                term.centre, term.offset = effect.centre, effect.offset
                term.linear, term.square = list(effect.linear), list(effect.square)
                term.seen, term.arriving = ([effect.lowest, effect.highest] for _ in range(2))
                term.derive()
        self.is_ready, self._given_for = True, round(self.first_fit_samples / FIRST_FIT_SHARE)

    @property
    def swing(self) -> Swing:
        """What the covariates will add to the reading, going by the last weeks."""
        effects = self._effects or [self.effect]
        season = sum(term.full_effect for term in self._terms.values()) / 2
        mean = statistics.fmean(effects)
        spread = math.sqrt(statistics.fmean((effect - mean) ** 2 for effect in effects))
        return Swing(self.effect, mean, spread, self._difference_seconds, season)

    def describe(self) -> Json:
        _, _, raw, _, compensated = self._moments
        explained = max(1 - compensated / raw, 0.0) if raw else None
        signals = {name: self._describe(name, term) for name, term in self._terms.items()}
        text = "; ".join(f"{name}: {signal['text']}" for name, signal in signals.items())
        if explained is not None and any(term.steepest for term in self._terms.values()):
            text += f"; explains {100 * explained:.0f} %"
        return {
            "effect": self.effect,
            "uncertainty": self.uncertainty,
            "explained": explained,
            "signals": signals,
            "text": text,
        }

    @property
    def warnings(self) -> list[str]:
        return [
            f"{name} {trouble}, so drift is judged more cautiously"
            if term.steepest
            else f"{name} {trouble}, so it is not compensated for; check compensate.{name}"
            for name, term in self._terms.items()
            if (trouble := self._trouble(term)) and (term.steepest or not term.signal.values)
        ]

    def save(self) -> Json:
        terms = {
            name: {
                "signal": term.signal.save(),
                "fit": [term.centre, term.linear, term.square, term.reference, term.offset],
                "ranges": [term.seen, term.arriving, term.recent, term.recent_effect],
            }
            for name, term in self._terms.items()
        }
        return {
            "terms": terms,
            "regression": self._regression.save(),
            "lists": [self._block, list(self._earlier), list(self._effects), self._moments],
            "slow": [self._slow_earlier, self._slow_block],
            "counts": [self.samples, self._in_block, self._blocks, self._given_for, self.is_ready],
            "figures": [self._time, self._jump, self.effect, self.uncertainty],
        }

    def restore(self, state: Json) -> None:
        # The stored order is that of the regression's sums, and the spec's may have changed.
        self._terms = {name: self._terms[name] for name in state["terms"]}
        for name, saved in state["terms"].items():
            term = self._terms[name]
            term.signal.restore(saved["signal"])
            term.centre, term.linear, term.square, term.reference, term.offset = saved["fit"]
            term.seen, term.arriving, term.recent, recent_effect = saved["ranges"]
            term.derive()
            term.recent_effect = recent_effect
        self._regression.restore(state["regression"])
        self._block, earlier, effects, self._moments = state["lists"]
        self._earlier.extend(earlier)
        self._slow_earlier, self._slow_block = state["slow"]
        self._effects.extend(effects)
        self.samples, self._in_block, self._blocks, self._given_for, self.is_ready = state["counts"]
        self._time, self._jump, self.effect, self.uncertainty = state["figures"]

    def _uncertainty(self, term: _Term, time: float) -> float:
        """It grows while a covariate does not change, and as one leaves the range seen."""
        signal = term.signal
        if not signal.values or signal.implausible is not None:
            share = 1.0
        else:
            overdue = time - signal.changed_at - 2 * signal.usual_seconds
            share = min(max(overdue / self._difference_seconds, 0.0), 1.0)
        silence = time - signal.changed_at if signal.values else 0.0
        unknown = share * (term.recent_effect + term.full_effect * min(silence / SEASON_SECONDS, 1))
        beyond = term.beyond_range() * term.steepest
        return max(unknown, min(3 * beyond, term.recent_effect) + beyond)

    def _is_fresh(self, term: _Term) -> bool:
        return term.signal.implausible is None and not self._is_overdue(
            term.signal.changed_at, term
        )

    def _is_overdue(self, since: float, term: _Term) -> bool:
        usual = max(term.signal.usual_seconds, self._spec.sample_every)
        return self._time - since > min(QUIET_CHANGES * usual, 2 * usual + self._difference_seconds)

    def _trouble(self, term: _Term) -> str | None:
        signal = term.signal
        if not signal.values:
            return "has had no value" if self.samples >= QUIET_CHANGES else None
        if self._is_overdue(signal.heard_at, term):
            return f"has been quiet since {format_minute(signal.heard_at)}"
        if signal.implausible is not None or term.beyond_range():
            value = signal.values[0] if signal.implausible is None else signal.implausible
            low, high = term.seen
            return f"is {value:.4g}, outside the range seen so far ({low:.4g} to {high:.4g})"
        if self._is_overdue(signal.changed_at, term):
            since = format_minute(signal.changed_at)
            return f"has been frozen at {signal.values[0]:.6g} since {since}"
        return None

    def _gather(self, value: float) -> None:
        terms = self._terms.values()
        row = [v for term in terms for v in term.signal.values or [0.0] * (LAGS + 1)]
        row.append(value)
        self._block = list(map(add, self._block, row)) if self._block else row
        self._in_block += 1
        if self._in_block < self._block_samples:
            return
        sums, self._block, self._in_block = self._block, [], 0
        is_whole = all(
            t.signal.began_at < self._time - self._difference_seconds / OVERLAP for t in terms
        )
        if not is_whole or not all(self._is_fresh(t) for t in terms if t.steepest):
            self.restart()
            return
        row = []
        for index, term in enumerate(terms):
            means = [s / self._block_samples for s in sums[index * (LAGS + 1) :][: LAGS + 1]]
            if term.signal.values:
                values = means[0], term.signal.values[0]
                term.arriving = [min(*term.arriving, *values), max(*term.arriving, *values)]
                term.recent = [min(*term.recent, *values), max(*term.recent, *values)]
            centred = [mean - (term.centre or 0.0) for mean in means]
            own = centred + [mean * mean for mean in centred]
            if not self.is_ready:
                count = self._blocks + 1
                term.reference = [
                    r + (x - r) / count for r, x in zip(term.reference, own, strict=True)
                ]
            row += own
        row.append(sums[-1] / self._block_samples)
        if len(self._earlier) == OVERLAP:
            self._regression.add(list(map(sub, row, self._earlier[0])))
        self._earlier.append(row)
        self._gather_slow(row)
        self._blocks += 1
        if self.is_ready and self._blocks % REFIT_BLOCKS == 0:
            self.refit()

    def _gather_slow(self, row: list[float]) -> None:
        """The means are over `REFIT_BLOCKS`, which with the usual settings is a day."""
        counted = [1.0, *row]
        count, *sums = self._slow_block = list(map(add, self._slow_block, counted)) or counted
        if count == REFIT_BLOCKS:
            means = [total / count for total in sums]
            if self._slow_earlier:
                self._regression.add_slow(list(map(sub, means, self._slow_earlier)))
            self._slow_earlier, self._slow_block = means, []

    def _end_block(self) -> None:
        self._jump *= 1 - 1 / JUMP_BLOCKS
        self._effects.append(self.effect)

    def note_healthy(self, value: float) -> None:
        """Count a sample towards the share that is explained."""
        count, *moments = self._moments
        for at, sample in ((0, value), (2, value - self.effect)):
            step = sample - moments[at]
            moments[at] += step / (count + 1)
            moments[at + 1] += step * (sample - moments[at])
        self._moments = [count + 1, *moments]

    def _describe(self, name: str, term: _Term) -> Json:
        if not term.steepest:
            text = "explains nothing" if self.is_ready else "not fitted yet"
            return {"per_unit": 0.0 if self.is_ready else None, "lag_hours": None, "text": text}
        middle = sum(term.seen) / 2 - (term.centre or 0.0)
        slopes = [a + 2 * b * middle for a, b in zip(term.linear, term.square, strict=True)]
        slope, lag = sum(slopes), _response_seconds(slopes, self._spec.sample_every)
        unit = (self._spec.compensate or {})[name].unit_label or "unit"
        text = f"{slope:.2g} per {unit}"
        if lag >= self._spec.sample_every:
            text += f", {format_duration(float(f'{lag / HOUR:.2g}') * HOUR)} behind"
        return {"per_unit": slope, "lag_hours": lag / HOUR, "text": text}


def _response_seconds(slopes: list[float], sample_seconds: float) -> float:
    """The time constant: how long the effect of a step takes to reach 63 % of its end."""
    lags = lag_seconds(sample_seconds)
    times = np.r_[0.0, np.geomspace(lags[0] / 4, 3 * lags[-1], 200)]
    response = slopes[0] - np.expm1(-times[:, None] / lags) @ slopes[1:]
    return float(times[np.argmax(response * sum(slopes) >= -math.expm1(-1) * sum(slopes) ** 2)])
