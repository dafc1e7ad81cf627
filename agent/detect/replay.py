"""Running recorded inputs through a detector, as the daemon would have."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

from agent.core.events import Event, Json
from agent.core.inputs import Covariate, Mark
from agent.detect.monitor import Monitor
from agent.spec.site import SiteSpec


@dataclass(frozen=True)
class Replay:
    """What a detector did with a recorded history."""

    events: list[Event]
    inputs: int
    """How many the detector accepted."""
    late: int
    """How many came too late to be used."""
    state: Json
    """The detector at the end, as on its `state` topic."""


def replay(site: SiteSpec, detector: str, inputs: Iterable[Any]) -> Replay:
    """Run inputs, oldest first, through a new detector of the site.

    Inputs are `Reading`s, `Failure`s or `Inspection`s, as the detector's kind takes.
    """
    return run_history(Monitor(site.site, detector, site.detector(detector)), inputs)


def run_history(
    monitor: Monitor,
    inputs: Iterable[Any],
    *,
    until: float | None = None,
    after_each: Callable[[Any], None] | None = None,
) -> Replay:
    """`until` is the end of observation, where that is known to be after the last input."""
    observe, settling = monitor.observe, monitor.kind.settling_seconds
    accepted = late = 0
    newest = -math.inf
    for item in inputs:
        is_used = observe(item)
        if type(item) is Covariate or type(item) is Mark:
            continue
        if not is_used:
            late += 1
            continue
        accepted += 1
        if not monitor.detector.is_backfill:
            newest = item[0]
        if after_each:
            after_each(item)
    if until is None and accepted and settling:
        until = newest + settling(monitor.spec)
    if until is not None:
        monitor.advance(until)
    return Replay(monitor.take_events(), accepted, late, monitor.describe())
