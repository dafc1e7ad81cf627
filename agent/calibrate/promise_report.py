"""The report of `check`: each promise, and what another false-alarm interval would buy."""

from collections.abc import Iterator
from pkgutil import resolve_name

import numpy as np

from agent.core.durations import DAY, HOUR
from agent.detect.drift.promise import equivalent_sigma, findable_sigmas_per_sample
from agent.detect.drift.spec import DriftSpec
from agent.detect.failure_rate.spec import FailureRateSpec
from agent.detect.kind import Promise
from agent.detect.monitor import promise
from agent.detect.registry import kind_named
from agent.detect.stats.tables import (
    cusum_for_run_length,
    cusum_range,
    trend_range,
    trend_threshold,
)
from agent.detect.wear.spec import WearSpec
from agent.report.model import Band, Block, Heading, Level, Line, Paragraph, Plot, Report, Span
from agent.spec.site import SiteSpec

_POINTS = 60
_X_LABEL = "mean time to a false alarm (days)"


def promise_report(site: SiteSpec) -> Report:
    return Report(f"What the detectors of {site.site} promise", list(_blocks(site)))


def _blocks(site: SiteSpec) -> Iterator[Block]:
    for name, spec in site.detectors.items():
        made = promise(spec)
        yield Heading(f"{name} ({spec.kind})")
        yield Paragraph(" ".join(made.sentences))
        yield from (Paragraph(f"Warning: {warning}.") for warning in made.warnings)
        if plot := kind_named(spec.kind).promise_plot:
            yield resolve_name(plot)(spec, made)


def _chosen_interval(made: Promise) -> list[Span]:
    days = (made.figures["false_alarm_every_hours"] or 0) * HOUR / DAY
    return [Span(days, days, "this detector", "alert")] if days else []


def delay_curve(spec: FailureRateSpec, made: Promise) -> Plot:
    chosen = _chosen_interval(made)
    failures = np.geomspace(*cusum_range(spec.d), _POINTS)
    delays = np.array([cusum_for_run_length(spec.d, run).failures_to_detect for run in failures])
    days = 1 / spec.group_rate_per_second / DAY
    line = Line(failures * days, delays * days / spec.d, f"failures {spec.d:g} times as often")
    return Plot("Delay against false alarms", _X_LABEL, "mean delay (days)", [line, *chosen], "log")


def slope_curve(spec: DriftSpec, made: Promise) -> Plot:
    chosen = _chosen_interval(made)
    samples = np.geomspace(*trend_range(spec.window), _POINTS)
    thresholds = [trend_threshold(spec.model, spec.window, run) for run in samples]
    slopes = np.array([findable_sigmas_per_sample(spec, threshold) for threshold in thresholds])
    sigma = equivalent_sigma(spec)
    per_hour = slopes * (sigma or 1) * HOUR / spec.sample_every
    line = Line(samples * spec.sample_every / DAY, per_hour, "found nine times in ten")
    y_label = "change an hour" if sigma else "standard deviations an hour"
    return Plot("Slope found within one window", _X_LABEL, y_label, [line, *chosen], "log")


def fleet_range(spec: WearSpec, made: Promise) -> Plot:
    ages, mean, low, high = np.transpose(
        [[step.age, step.mean, step.lowest, step.highest] for step in spec.saved.steps]
    )
    limits = [Level(bound, "limit") for bound in spec.limits.bounds if np.isfinite(bound)]
    line, band = Line(ages, mean, "mean, had no unit been removed"), Band(ages, low, high, "range")
    age = f"age ({spec.saved.time_unit})"
    return Plot("What the fleet has shown", age, spec.value, [line, band, *limits])
