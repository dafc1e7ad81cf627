"""The recent course of every detector, small enough to send for hundreds at once."""

from collections import defaultdict

import numpy as np

from agent.core.arrays import Floats
from agent.core.durations import DAY
from agent.core.events import Json
from agent.web.console.buckets import HIGH, LOW, TIME, as_buckets, thinned
from agent.web.console.local_site import LocalSite

POINTS = 36
SPAN_SECONDS = 14 * DAY
_FEWEST_HOURS = 12
_NEWEST_ROWS = 20_000


def sparklines(site: LocalSite) -> Json:
    """By detector: `low` and `high`, and the limits, in hundredths of the sparkline's height."""
    spec, lines = site.spec, {}
    with site.store() as store:
        if store is None:
            return {}
        keys = store.db.execute("SELECT name, key FROM detectors WHERE NOT retired").fetchall()
        held = {name: site.summary.hourly((key, None)) for name, key in keys}
        newest = defaultdict(list)
        if any(0 < len(buckets) < _FEWEST_HOURS for buckets in held.values()):
            for key, time, value in store.db.execute(
                "SELECT detector, time, value FROM inputs WHERE seq > (SELECT max(seq) FROM inputs)"
                " - ? AND event IS NULL AND unit IS NULL",
                (_NEWEST_ROWS,),
            ).fetchall():
                newest[key].append((time, value, value, value, 1))
    for name, key in keys:
        buckets = held[name]
        if not len(buckets) or spec.configured_name(name) is None:
            continue
        if len(buckets) < _FEWEST_HOURS and len(newest[key]) > len(buckets):
            buckets = as_buckets(sorted(newest[key]))
        recent = int((buckets[:, TIME] > buckets[-1, TIME] - SPAN_SECONDS).sum())
        limits = getattr(spec.detector(name), "limits", None)
        bounds = {"lower": limits.lower, "upper": limits.upper} if limits else {}
        lines[name] = _scaled(thinned(buckets[-max(recent, POINTS) :], POINTS), bounds)
    return lines


def _scaled(buckets: Floats, bounds: dict[str, float | None]) -> Json:
    limits = {side: limit for side, limit in bounds.items() if limit is not None}
    levels = [buckets[:, LOW].min(), buckets[:, HIGH].max(), *limits.values()]
    bottom, top = min(levels), max(levels)

    def scale(values: Floats | float) -> object:
        share = (values - bottom) / (top - bottom) if top > bottom else values * 0 + 0.5
        return np.rint(100 * share).astype(int).tolist()

    columns = {"low": buckets[:, LOW], "high": buckets[:, HIGH]}
    return {name: scale(values) for name, values in (columns | limits).items()}
