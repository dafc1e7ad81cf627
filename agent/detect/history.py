"""Running recorded inputs through a detector, as the daemon would have."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

from agent.core.errors import InputError, quoted
from agent.core.events import Event
from agent.detect.contract import Json
from agent.detect.monitor import Monitor
from agent.spec.drift import DriftSpec
from agent.spec.site import DetectorSpec, SiteSpec

_LAST_SAMPLE_SLOTS = 3


@dataclass(frozen=True)
class Replay:
    events: list[Event]
    inputs: int
    """How many the detector accepted."""
    late: int
    """How many came too late to be used."""
    state: Json
    """The detector at the end, as on its `state` topic."""


def detector_spec(site: SiteSpec, name: str) -> DetectorSpec:
    if name not in site.detectors:
        raise InputError(f"there is no detector {quoted(name)}; use {', '.join(site.detectors)}")
    return site.detectors[name]


def replay(site: SiteSpec, detector: str, inputs: Iterable[Any]) -> Replay:
    """Run inputs, oldest first, through a new detector of the site.

    Inputs are `Reading`s, `Failure`s or `Inspection`s, as the detector's kind takes.
    """
    return run_history(Monitor(site.site, detector, detector_spec(site, detector)), inputs)


def run_history(
    monitor: Monitor,
    inputs: Iterable[Any],
    *,
    until: float | None = None,
    after_each: Callable[[Any], None] | None = None,
) -> Replay:
    """`until` is the end of observation, where that is known to be after the last input."""
    observe, spec = monitor.detector.observe, monitor.spec
    accepted = late = 0
    item = None
    for item in inputs:
        if not observe(item):
            late += 1
            continue
        accepted += 1
        if after_each:
            after_each(item)
    if until is None and item is not None and isinstance(spec, DriftSpec):
        # Long enough to complete the last sample, too short to find the sensor quiet.
        until = item[0] + min(_LAST_SAMPLE_SLOTS * spec.sample_every, spec.stale_seconds)
    if until is not None:
        monitor.detector.advance(until)
    return Replay(monitor.take_events(), accepted, late, monitor.describe())
