"""A detector's history for its page: the signal, with its alarms and pauses."""

import math
from itertools import islice

from agent.core.arrays import Floats
from agent.core.events import Json
from agent.core.inputs import Mark
from agent.core.stamps import format_stamp, parse_stamp
from agent.detect.pauses import Pause, Pauses
from agent.web.console.buckets import HIGH, LOW, MEAN, TIME, as_buckets
from agent.web.console.event_log import stored_events
from agent.web.console.kind_history import Window, signal_of
from agent.web.console.local_site import LocalSite, StoredDetector

_MOST_EVENTS = 4000


def history(site: LocalSite, name: str, window: Window) -> Json:
    with site.detector(name) as detector:
        if detector is None:
            return _columns(as_buckets([])) | {"alarms": [], "pauses": []}
        buckets, extras = signal_of(detector.spec, detector, window)
        spans = {"alarms": _alarm_spans(detector), "pauses": _pause_spans(detector)}
    return (
        _columns(buckets)
        | extras
        | {
            kind: [
                about | {"from": format_stamp(start), "until": _stamp_or_null(end)}
                for start, end, about in found
                if start <= window.end and end >= window.start
            ]
            for kind, found in spans.items()
        }
    )


def _columns(buckets: Floats) -> Json:
    values = {"low": LOW, "mean": MEAN, "high": HIGH}
    return {"time": [format_stamp(round(time, 3)) for time in buckets[:, TIME].tolist()]} | {
        name: buckets[:, column].tolist() for name, column in values.items()
    }


def _stamp_or_null(time: float) -> str | None:
    return format_stamp(time) if math.isfinite(time) else None


def _alarm_spans(detector: StoredDetector) -> list[tuple[float, float, Json]]:
    spans, cleared = [], {}
    for _, event in islice(stored_events(detector.sql, detector.name), _MOST_EVENTS):
        alarm, time = event["alarm"], parse_stamp(event["time"])
        if event["state"] == "cleared":
            cleared[alarm] = time
        elif event["state"] == "raised":
            about = {"alarm": alarm, "severity": event["severity"]}
            spans.append((time, cleared.pop(alarm, math.inf), about))
    return spans[::-1]


def _pause_spans(detector: StoredDetector) -> list[tuple[float, float, Json]]:
    """`Pauses` forgets old ones, so each is taken from it as it changes."""
    pauses, found = Pauses(), set[Pause]()
    for mark in detector.reports():
        if isinstance(mark, Mark):
            pauses.now = max(pauses.now, mark.time)
            found -= set(pauses.ended_by(mark) if mark.action == "resume" else ())
            pauses.apply(mark)
            found |= set(pauses.all)
    return [(p.start, p.until, {"who": p.who, "why": p.why}) for p in sorted(found)]
