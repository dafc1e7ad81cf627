"""An audit in sentences and tables, for the terminal and the report alike."""

import math

from agent.analysis.audit.design import AuditDesign, PowerCurves
from agent.analysis.audit.finding import CONFIDENCE, Finding, MtbfEstimate, TooShort
from agent.core.durations import DAY, HOUR
from agent.core.stamps import format_minute
from agent.core.text import percent, shown
from agent.report.model import Table
from agent.report.text import number

_WEAK_DETECTION = 0.5
_MANY_ZEROS = 0.1
_SOUGHT = {"worse": "deterioration", "better": "improvement", "either": "change"}


def verdict(result: Finding | TooShort) -> str:
    """The answer, in one sentence."""
    if isinstance(result, TooShort):
        return f"The log is too short to judge: {result.reason}."
    if not result.changed:
        sought = _SOUGHT[result.design.question.looks_for]
        return (
            f"No {sought} found in {result.design.shape.n} intervals: the MTBF is "
            f"{_time(result, result.overall.estimate)} ({_p_value(result)})."
        )
    old = _time(result, result.before.estimate)
    if math.isinf(result.after.estimate):
        how = f"the MTBF was {old}, then {_time(result, result.log.tail_seconds)} had no failure"
    else:
        how = f"the MTBF went from {old} to {_time(result, result.after.estimate)}"
    return (
        f"The equipment got {'worse' if result.worse else 'better'} at interval {result.change_at} "
        f"({_when(result, result.change_at)}): {how} ({_p_value(result)})."
    )


def particulars(finding: Finding | TooShort) -> list[str]:
    """The figures behind the verdict, and what to beware of."""
    if isinstance(finding, TooShort):
        return []
    level = percent(CONFIDENCE)
    lines = []
    if finding.changed:
        first, last = map(int, finding.confidence_set[[0, -1]])
        lines += [
            f"Change, with {level} confidence: from interval {first} ({_when(finding, first)}) "
            f"to {last} ({_when(finding, last)}).",
            f"MTBF before: {_with_interval(finding, finding.before, level)}.",
            f"MTBF after: {_with_interval(finding, finding.after, level)}.",
        ]
    else:
        lines.append(f"MTBF: {_with_interval(finding, finding.overall, level)}.")
    if finding.log.tail_seconds:
        tail = _time(finding, finding.log.tail_seconds)
        lines.append(f"The {tail} since the last failure count as time without a failure.")
    zeros = int((finding.log.seconds == 0).sum())
    if zeros > max(_MANY_ZEROS * finding.design.shape.n, 1):
        lines.append(
            f"{zeros} intervals are zero. If one outage was reported several times, keep one row "
            "of it: repeats look like a change."
        )
    lines += _trend_sentences(finding)
    lines.append(f"Statistic {finding.statistic:.3f}. {threshold_sentence(finding.design)}")
    if not finding.changed:
        is_weak = finding.design.typical_detection < _WEAK_DETECTION
        caution = " It is too short to rule that out." if is_weak else ""
        lines.append(detection_sentence(finding.design) + caution)
    return lines


def _trend_sentences(finding: Finding) -> list[str]:
    if (trend := finding.trend) is None:
        return []
    way = "failures come ever faster" if trend.laplace > 0 else "failures come ever slower"
    found = way if trend.laplace_p_value < finding.design.alpha else "no trend found"
    return [
        f"Laplace test: U = {trend.laplace:.2f} (p = {trend.laplace_p_value:.2g}), {found}.",
        f"Crow-AMSAA: β = {trend.beta:.2f} ({percent(CONFIDENCE)} interval: {trend.beta_low:.2f} "
        f"to {trend.beta_high:.2f}), which puts the MTBF at the end at "
        f"{_time(finding, trend.present_mtbf_seconds)}.",
    ]


def by_evidence(results: dict[str, Finding | TooShort]) -> list[str]:
    """The units that got worse, then those that got better, then the rest, each by p-value."""

    def rank(name: str) -> tuple[int, float]:
        found = results[name]
        if isinstance(found, TooShort):
            return 3, 0.0
        return (1 - found.worse if found.changed else 2), found.p_value

    return sorted(results, key=rank)


def fleet_table(results: dict[str, Finding | TooShort]) -> Table:
    """A row for each unit, with all times in one unit."""
    judged = [found for found in results.values() if isinstance(found, Finding)]
    unit, size = min(map(time_unit, judged), key=lambda pair: pair[1], default=("h", HOUR))

    def cells(found: Finding | TooShort) -> list[str]:
        if isinstance(found, TooShort):
            return [str(found.n), "too short", *["–"] * 6]
        verdict, since, after, mtbf = "none", "–", "–", found.overall
        if found.changed:
            verdict, mtbf = "worse" if found.worse else "better", found.before
            start, after = found.start_of(found.change_at), number(found.after.estimate / size)
            since = f"interval {found.change_at}" if start is None else format_minute(start)[:10]
        trend = found.trend
        figures = [f"{trend.laplace:.2f}", f"{trend.beta:.2f}"] if trend else ["–", "–"]
        p_value, n = f"{found.p_value:.2g}", str(found.design.shape.n)
        return [n, verdict, p_value, since, number(mtbf.estimate / size), after, *figures]

    return Table(
        ["unit", "intervals", "change", "p", "since", f"MTBF, {unit}", "after", "Laplace U", "β"],
        [[unit_name(name), *cells(results[name])] for name in by_evidence(results)],
    )


def threshold_sentence(design: AuditDesign) -> str:
    source = f", from β = {design.risk.beta:g}" if design.risk.beta else ""
    return (
        f"Threshold {design.threshold:.3f}{source}: a healthy log reaches it with probability "
        f"{design.alpha:.3g} (the true α)."
    )


def detection_sentence(design: AuditDesign) -> str:
    factor, change_at = design.typical_change
    return (
        f"A log of {design.shape.n} intervals shows {factor:g} times the failure rate, from "
        f"interval {change_at} on, with probability {design.typical_detection:.2f}."
    )


def several_units(results: dict[str, Finding | TooShort]) -> str:
    judged = {name: found for name, found in results.items() if isinstance(found, Finding)}
    if not judged:
        return f"The logs of all {len(results)} units are too short to judge."
    changed = [unit_name(name) for name, found in judged.items() if found.changed]
    names = f" ({', '.join(changed)})" if changed else ""
    by_chance = sum(found.design.alpha for found in judged.values())
    short = len(results) - len(judged)
    return (
        f"{len(changed)} of {len(judged)} units changed{names}; chance alone would give "
        f"{by_chance:.2g}." + (f" Too short to judge: {short} more." if short else "")
    )


def unit_name(name: str) -> str:
    return shown(name) or "(no name)"


def curves_table(curves: PowerCurves) -> Table:
    """D(a, k), a row for each factor."""
    return Table(
        ["a \\ k", *map(str, curves.change_at)],
        [
            [f"{factor:.3g}", *(f"{share:.2f}" for share in shares)]
            for factor, shares in zip(curves.factors, curves.detection.T, strict=True)
        ],
    )


def time_unit(finding: Finding) -> tuple[str, float]:
    """One unit for all of a log's times, so that they compare at a glance."""
    mtbf = finding.overall.estimate
    if finding.log.ends is not None and mtbf >= 10 * DAY:
        return "days", DAY
    return ("h", HOUR) if mtbf >= HOUR else ("s", 1.0)


def _time(finding: Finding, seconds: float) -> str:
    name, size = time_unit(finding)
    amount = seconds / size
    return f"{amount:,.0f} {name}" if amount >= 1000 else f"{amount:.4g} {name}"


def _with_interval(finding: Finding, mtbf: MtbfEstimate, level: str) -> str:
    if math.isnan(mtbf.low):
        return f"{_time(finding, mtbf.estimate)}, as given; the log differs from its start"
    low = _time(finding, mtbf.low)
    span = f"at least {low}" if math.isinf(mtbf.high) else f"{low} to {_time(finding, mtbf.high)}"
    estimate = "no failure" if math.isinf(mtbf.estimate) else _time(finding, mtbf.estimate)
    return f"{estimate} ({level} interval: {span})"


def _when(finding: Finding, interval: int) -> str:
    start = finding.start_of(interval)
    if start is None:
        return f"after {_time(finding, finding.seconds_before(interval))} of operation"
    return format_minute(start).removesuffix(" 00:00 UTC")


def _p_value(finding: Finding) -> str:
    at_floor = finding.p_value <= finding.design.law.least_p_value
    return f"p {'≤' if at_floor else '='} {finding.p_value:.2g}"
