"""Continuity of service in sentences and tables, for the terminal and the report alike."""

import math
from collections import Counter

from agent.analysis.continuity.counting import Ruling
from agent.analysis.continuity.sequential import PRODUCERS_RISK
from agent.analysis.continuity.study import MOVING_FEWEST, MOVING_MOST, Continuity
from agent.core.durations import HOUR, MINUTE, format_duration
from agent.core.stamps import format_minute
from agent.core.text import percent, shown
from agent.report.model import Table
from agent.report.text import number

RULINGS: dict[Ruling, str] = {
    "outage": "outage",
    "planned": "planned work",
    "changeover": "changeover",
    "in_planned_work": "began in planned work",
    "in_outage": "part of an earlier outage",
    "starts_observation": "began before the observation",
}
_SIGNIFICANCE = 0.05
_LONG_CHANGEOVER_SECONDS = MINUTE


def hours(seconds: float) -> str:
    return f"{number(seconds / HOUR)} h" if math.isfinite(seconds) else "–"


def when(study: Continuity, time: float) -> str:
    return format_minute(time) if study.dated else hours(time)


def verdict(study: Continuity) -> str:
    """The answer, in a sentence or two."""
    answer, outages, up_seconds = study.decision
    required, level = hours(study.test.required_seconds), percent(study.test.confidence)
    record = f"{_outages(outages)} in {hours(up_seconds)} of up time"
    record += f" of {_count(study)} facilities" if _count(study) > 1 else ""
    date = f" on {format_minute(study.decided_at)[:10]}" if study.decided_at is not None else ""
    if answer == "continue":
        needed = hours(math.ceil(study.seconds_to_accept / HOUR) * HOUR)
        together = " among them" if _count(study) > 1 else ""
        return (
            f"Continue: with {record}, an MTBO of {required} is neither shown nor refuted at "
            f"{level} confidence. Another {needed}{together} without an outage would show it."
        )
    if answer == "reject":
        return f"Reject: the test of an MTBO of {required} failed{date}, after {record}."
    doubt = " The record since then puts that in doubt." if study.has_fallen_short else ""
    return (
        f"Accept: an MTBO of {required} was shown at {level} confidence{date}, after {record}."
        + doubt
    )


def figures(study: Continuity) -> Table:
    totals, (start, end) = study.totals, study.period
    left_out = Counter(RULINGS[e.ruling] for e in study.entries if e.ruling != "outage")
    moving = f"Moving MTBO, last {max(min(totals.outages, MOVING_MOST), MOVING_FEWEST)} outages"
    rows = [
        ("Period", f"{format_minute(start)} to {format_minute(end)}" if study.dated else "–"),
        ("Facilities pooled", str(_count(study)) if _count(study) > 1 else "–"),
        ("Outages", str(totals.outages)),
        ("Not counted", "; ".join(f"{what}: {n}" for what, n in left_out.items()) or "none"),
        ("Up time", hours(totals.up_seconds)),
        ("Unplanned down time", hours(totals.down_seconds)),
        ("Planned work", hours(totals.planned_seconds) if totals.planned_seconds else "–"),
        ("MTBO", hours(totals.mtbo_seconds)),
        (f"MTBO at least, at {percent(totals.confidence)} confidence", hours(totals.low_seconds)),
        (moving, hours(study.moving_mtbo_seconds)),
        ("Up time since the last outage", hours(study.since_last_outage_seconds)),
        ("Mean down time", hours(totals.mean_down_seconds)),
        ("Availability", _share(totals.availability())),
    ]
    if totals.planned_seconds:
        share = _share(totals.availability(counting_planned=True))
        rows.append(("Availability, with planned work as down time", share))
    return Table(("figure", "over the whole period"), [row for row in rows if row[1] != "–"])


def facilities_table(study: Continuity) -> Table:
    rows = [
        (
            shown(facility.record.name),
            str(own.outages),
            *map(hours, (own.up_seconds, own.mtbo_seconds, own.low_seconds)),
            _share(own.availability()),
        )
        for facility in study.facilities
        for own in [study.totals_of(facility)]
    ]
    return Table(("facility", "outages", "up time", "MTBO", "at least", "availability"), rows)


def cautions(study: Continuity) -> list[str]:
    """What a reader must know before relying on the figures."""
    found, totals, required = [], study.totals, study.test.required_seconds
    if study.has_fallen_short:
        found.append(
            "The MTBO of the whole period, or its moving average, is below the requirement, though "
            "the test had accepted. To test the later record alone, give --from."
        )
    if study.decision.verdict == "reject" and totals.low_seconds >= required:
        found.append(
            "The whole period meets the requirement, though the test had rejected. If the cause "
            "was mended, start a new test from that day with --from."
        )
    if study.trend and study.trend.laplace_p_value < _SIGNIFICANCE:
        way = "faster" if study.trend.laplace > 0 else "slower"
        found.append(
            f"Outages come ever {way} (Laplace test, p = {study.trend.laplace_p_value:.2g}), but "
            "the test and the bound assume a constant rate."
        )
    if study.alike_p_value is not None and study.alike_p_value < _SIGNIFICANCE:
        found.append(
            f"The facilities do not seem alike (chi-squared test, p = {study.alike_p_value:.2g}), "
            "so the pooled figures may hide a bad one. Judge each by itself."
        )
    return found + _cautions_on_the_record(study)


def _cautions_on_the_record(study: Continuity) -> list[str]:
    found = []
    if not all(facility.has_stated_start for facility in study.facilities):
        found.append(
            "No start of observation is stated, so a facility's first entry starts it, and an "
            "outage there is not counted." + " Give --from." * study.dated
        )
    if not all(facility.has_stated_end for facility in study.facilities):
        found.append(
            "No end of observation is stated, so the time after a facility's last entry is not "
            "counted. " + ("Give --until." if study.dated else "Add a row with the event end.")
        )
    if math.isnan(study.totals.down_seconds):
        found.append(
            "The record does not say how long its outages lasted, so availability is unknown"
            + (", and up time includes them." if study.dated else ".")
            + " Give it a column end or duration_minutes."
        )
    changeovers = (e.interruption for e in study.entries if e.interruption.kind == "changeover")
    if long := sum((one.seconds or 0) > _LONG_CHANGEOVER_SECONDS for one in changeovers):
        found.append(
            f"Changeovers that are logged as longer than a minute: {long}. They count as up time; "
            "if the signal was off that long, they are outages."
        )
    return found


def rules(study: Continuity) -> list[str]:
    """How the figures were reached, so that a reader can check them by hand."""
    test, short = study.test, study.rules.changeover_seconds
    accept, reject = float(test.accept_at(0)), float(test.reject_at(0))
    step = hours(float(test.accept_at(1)) - accept)
    brief = f" So is any interruption of {format_duration(short)} or less." if short else ""
    found = [
        "An outage is an unplanned loss of the signal. Every entry is one, unless the record marks "
        "it as planned work or as a changeover, or it begins while the signal is off already.",
        f"A changeover to the standby is no outage, and its time is up time.{brief}",
        "Planned work is neither up time nor down time. A detector's pauses are planned work. A "
        "loss of signal that outlasts the planned work is down time from then on.",
        "The mean time between outages (MTBO) is the up time T over the number of outages r. Its "
        f"lower bound at confidence c = {test.confidence:g} is 2T / χ²(c; 2r + 2). The moving MTBO "
        f"is the mean up time before each of the last {MOVING_MOST} outages, and needs at least "
        f"{MOVING_FEWEST}. Availability is up time over up time plus unplanned down time.",
        f"Wald's sequential test accepts when T ≥ {hours(accept)} + r × {step}, and rejects when "
        f"T ≤ r × {step} − {hours(-reject)}. The first line reached decides. It accepts a facility "
        f"with just the required MTBO with a probability of about "
        f"{percent(1 - test.confidence)}, and rejects one with twice that MTBO with a probability "
        f"of about {percent(PRODUCERS_RISK)}.",
        "The test and the bound assume that outages are independent and come at a constant rate. "
        "The lines are derived from the stated risks; no compliance with a standard is claimed.",
    ]
    if _count(study) > 1:
        found.insert(
            3,
            "The facilities are taken to be alike, and are pooled: outages and up times add up, in "
            "order of time. The MTBO is that of one facility.",
        )
    return found


def _count(study: Continuity) -> int:
    return sum(facility.record.count for facility in study.facilities)


def _outages(count: int) -> str:
    return {0: "no outage", 1: "1 outage"}.get(count, f"{count} outages")


def _share(share: float) -> str:
    """Rounded down, so that it never seems to meet a level that it misses."""
    return f"{math.floor(1e6 * share + 1e-6) / 1e4:.4f} %" if math.isfinite(share) else "–"
