"""The continuity of service of one facility, or of several like ones pooled."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

from agent.analysis.continuity.counting import CountingRules, Entry, Facility, count_outages
from agent.analysis.continuity.records import ServiceRecord
from agent.analysis.continuity.sequential import Decision, SequentialTest, lower_bound
from agent.analysis.trend import Trend, trend_of
from agent.core.arrays import Floats
from agent.core.errors import InputError

MOVING_FEWEST, MOVING_MOST = 5, 8
_BISECTIONS = 60


@dataclass(frozen=True)
class Totals:
    """The figures of some facilities together. One that cannot be known is NaN."""

    facilities: list[Facility]
    confidence: float

    @cached_property
    def outages(self) -> int:
        return sum(len(facility.outages) for facility in self.facilities)

    @cached_property
    def up_seconds(self) -> float:
        return sum(facility.up_seconds for facility in self.facilities)

    @property
    def planned_seconds(self) -> float:
        return sum(facility.planned_seconds for facility in self.facilities)

    @cached_property
    def down_seconds(self) -> float:
        if any(one.seconds is None for facility in self.facilities for one in facility.outages):
            return math.nan
        return sum(facility.down_seconds for facility in self.facilities)

    @property
    def mtbo_seconds(self) -> float:
        return self.up_seconds / self.outages if self.outages else math.nan

    @property
    def low_seconds(self) -> float:
        return lower_bound(self.outages, self.up_seconds, self.confidence)

    @property
    def mean_down_seconds(self) -> float:
        return self.down_seconds / self.outages if self.outages else math.nan

    def availability(self, *, counting_planned: bool = False) -> float:
        total = self.up_seconds + self.down_seconds + counting_planned * self.planned_seconds
        return self.up_seconds / total if total else math.nan


@dataclass(frozen=True)
class Continuity:
    """Pooled facilities run side by side: the up time at an outage is that of them all by then."""

    sources: list[str]
    facilities: list[Facility]
    test: SequentialTest
    rules: CountingRules

    @property
    def dated(self) -> bool:
        return self.facilities[0].record.dated

    @property
    def period(self) -> tuple[float, float]:
        return min(f.start for f in self.facilities), max(f.end for f in self.facilities)

    @cached_property
    def totals(self) -> Totals:
        return Totals(self.facilities, self.test.confidence)

    def totals_of(self, facility: Facility) -> Totals:
        return Totals([facility], self.test.confidence)

    @cached_property
    def entries(self) -> list[Entry]:
        entries = (entry for facility in self.facilities for entry in facility.entries)
        return sorted(entries, key=lambda entry: entry.interruption.start)

    @cached_property
    def outage_times(self) -> Floats:
        return np.array([e.interruption.start for e in self.entries if e.ruling == "outage"])

    @cached_property
    def up_at_outages(self) -> Floats:
        return np.asarray(sum(facility.up_by(self.outage_times) for facility in self.facilities))

    @property
    def between_outages(self) -> Floats:
        return np.diff(self.up_at_outages, prepend=0.0)

    @property
    def since_last_outage_seconds(self) -> float:
        return max(self.totals.up_seconds - float(self.up_at_outages.max(initial=0.0)), 0.0)

    @cached_property
    def moving_mtbo(self) -> Floats:
        """At each outage, the mean of the last eight times between them. NaN before the fifth."""
        totals = np.append(0.0, self.up_at_outages)
        count = np.arange(1, len(totals))
        taken = np.minimum(count, MOVING_MOST)
        means = (totals[count] - totals[count - taken]) / taken
        return np.where(count >= MOVING_FEWEST, means, np.nan)

    @property
    def moving_mtbo_seconds(self) -> float:
        return float(self.moving_mtbo[-1]) if self.totals.outages else math.nan

    @cached_property
    def decision(self) -> Decision:
        return self.test.decide(self.up_at_outages, self.totals.up_seconds)

    @property
    def has_fallen_short(self) -> bool:
        """Whether the test accepted, but the whole record or its moving average says otherwise."""
        required = self.test.required_seconds
        is_short = self.totals.mtbo_seconds < required or self.moving_mtbo_seconds < required
        return self.decision.verdict == "accept" and is_short

    @property
    def seconds_to_accept(self) -> float:
        """More up time, if no outage comes. NaN once the test has rejected."""
        verdict, outages, up_seconds = self.decision
        return math.nan if verdict == "reject" else float(self.test.accept_at(outages)) - up_seconds

    @cached_property
    def decided_at(self) -> float | None:
        """The date of the decision."""
        verdict, outages, up_seconds = self.decision
        if verdict == "continue" or not self.dated:
            return None
        if verdict == "reject":
            return float(self.outage_times[outages - 1])
        early, late = self.period
        for _ in range(_BISECTIONS):
            middle = (early + late) / 2
            is_reached = sum(f.up_by(middle) for f in self.facilities) >= up_seconds
            early, late = (early, middle) if is_reached else (middle, late)
        return float(round(late))

    @cached_property
    def trend(self) -> Trend | None:
        return trend_of(self.between_outages, self.since_last_outage_seconds, self.test.confidence)

    @cached_property
    def alike_p_value(self) -> float | None:
        """Pearson's test that the facilities have one rate of outages."""
        pairs = [(len(f.outages), f.up_seconds) for f in self.facilities if f.up_seconds]
        if len(pairs) < 2 or not self.totals.outages:
            return None
        seen, seconds = np.array(pairs).T
        expected = seconds / self.totals.mtbo_seconds
        return float(special.chdtrc(len(pairs) - 1, ((seen - expected) ** 2 / expected).sum()))


def assess_continuity(
    sources: list[str], records: list[ServiceRecord], test: SequentialTest, rules: CountingRules
) -> Continuity:
    dated = {record.dated for record in records}
    if len(dated) > 1:
        raise InputError(
            "logs by date cannot be pooled with logs by operating hours; keep one sort"
        )
    if dated == {False} and (rules.start is not None or rules.end is not None):
        raise InputError(
            "the log goes by operating hours; leave out --from and --until, or give "
            "--column time=NAME to go by its dates"
        )
    facilities = [count_outages(record, rules) for record in records if _has_a_start(record, rules)]
    if not any(facility.up_seconds for facility in facilities):
        raise InputError(
            "shows no up time in the period; give the period observed with --from and --until",
            file=", ".join(sources),
        )
    return Continuity(sources, facilities, test, rules)


def _has_a_start(record: ServiceRecord, rules: CountingRules) -> bool:
    return any(time is not None for time in (record.start, record.first, rules.start))
