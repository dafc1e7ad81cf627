"""Continuity of service as JSON."""

from collections import Counter

from agent.analysis.continuity import wording
from agent.analysis.continuity.study import Continuity, Totals
from agent.core.durations import HOUR
from agent.core.events import Json
from agent.core.stamps import format_stamp


def continuity_fields(study: Continuity) -> Json:
    verdict, outages, up_seconds = study.decision
    rulings = Counter(entry.ruling for entry in study.entries)
    decision = {
        "time": None if study.decided_at is None else format_stamp(study.decided_at),
        "outages": outages,
        "uptime_hours": up_seconds / HOUR,
    }
    start, end = map(format_stamp, study.period) if study.dated else (None, None)
    return {
        **_totals_fields(study.totals),
        "moving_mtbo_hours": study.moving_mtbo_seconds / HOUR,
        "verdict": verdict,
        "fallen_short": study.has_fallen_short,
        "hours_to_accept": study.seconds_to_accept / HOUR,
        "decision": None if verdict == "continue" else decision,
        "required_mtbo_hours": study.test.required_seconds / HOUR,
        "confidence": study.test.confidence,
        "from": start,
        "until": end,
        "not_counted": {name: rulings[name] for name in wording.RULINGS if name != "outage"},
        "facilities": {
            facility.record.name: _totals_fields(study.totals_of(facility))
            for facility in study.facilities
        },
        "text": wording.verdict(study),
        "cautions": wording.cautions(study),
    }


def _totals_fields(totals: Totals) -> Json:
    return {
        "outages": totals.outages,
        "uptime_hours": totals.up_seconds / HOUR,
        "downtime_hours": totals.down_seconds / HOUR,
        "planned_hours": totals.planned_seconds / HOUR,
        "mtbo_hours": {"estimate": totals.mtbo_seconds / HOUR, "low": totals.low_seconds / HOUR},
        "availability": totals.availability(),
        "availability_with_planned": totals.availability(counting_planned=True),
    }
