"""The description of a report on continuity of service."""

import math
from collections.abc import Sequence

import numpy as np

from agent.analysis.continuity import wording
from agent.analysis.continuity.counting import Entry
from agent.analysis.continuity.study import MOVING_MOST, Continuity
from agent.core.durations import HOUR, format_duration
from agent.report.model import Band, Block, Heading, Level, Line, Paragraph, Plot, Report, Table

MOST_ENTRIES = 2000


def continuity_report(study: Continuity, reading_notes: Sequence[str]) -> Report:
    """`reading_notes` say how the sources were read, and which of their rows were chosen."""
    blocks: list[Block] = [Paragraph(wording.verdict(study)), wording.figures(study)]
    if cautions := wording.cautions(study):
        blocks += [Heading("Cautions"), *map(Paragraph, cautions)]
    blocks += [Heading("The sequential test"), _test_plot(study)]
    if study.totals.outages:
        blocks += [Heading("The MTBO over time"), _history_plot(study)]
    if len(study.facilities) > 1:
        blocks += [Heading("Facilities"), wording.facilities_table(study)]
    blocks += [Heading("Rules"), *map(Paragraph, wording.rules(study))]
    blocks += [Heading("The record"), Paragraph(f"From {', '.join(study.sources)}.")]
    blocks += map(Paragraph, reading_notes)
    if len(study.entries) > MOST_ENTRIES:
        blocks.append(Paragraph(f"The last {MOST_ENTRIES:,} of {len(study.entries):,} entries:"))
    if study.entries:
        blocks.append(_entries_table(study))
    return Report(f"Continuity of service: {_subject(study)}", blocks)


def _subject(study: Continuity) -> str:
    names = [facility.record.name for facility in study.facilities]
    return ", ".join(names) if len(names) <= 3 else f"{len(names)} facilities"


def _test_plot(study: Continuity) -> Plot:
    test, (verdict, outages, up_seconds) = study.test, study.decision
    # A long record would squeeze the test itself into a corner.
    shown = min(study.totals.outages, 3 * outages + 10)
    path = np.append(0, np.append(study.up_at_outages, study.totals.up_seconds)[: shown + 1]) / HOUR
    counts = np.append(np.arange(shown + 1), shown)
    accept_hours = float(test.accept_at(outages)) / HOUR
    x = np.array([0, 1.08 * max(path[-1], accept_hours)])
    step = float(test.accept_at(1) - test.accept_at(0)) / HOUR
    accept, reject = ((x - line(0) / HOUR) / step for line in (test.accept_at, test.reject_at))
    top, bottom = max(shown + 1.5, min(reject[1], 2 * shown + 4)), -0.3
    layers: list[Line | Band] = [
        Line(x, reject, "reject", tone="alert"),
        Band(x, reject, np.maximum(reject, top), "reject", "alert"),
        Line(x, accept, "accept", tone="good"),
        Band(x, np.minimum(accept, bottom), accept, "accept", "good"),
        Line(path, counts, "the record", "steps"),
    ]
    if verdict == "continue":
        needed = [up_seconds / HOUR, accept_hours]
        layers.append(Line(needed, [outages] * 2, "up time still needed", "dashed", "muted"))
    else:
        layers.append(Line([up_seconds / HOUR], [outages], "decision", "points"))
    title = f"Test of an MTBO of {wording.hours(test.required_seconds)}"
    if shown < study.totals.outages:
        title += f": the first {shown} of {study.totals.outages} outages"
    return Plot(title, "up time, h", "outages", layers, y_range=(bottom, top))


def _history_plot(study: Continuity) -> Plot:
    x = study.outage_times if study.dated else study.up_at_outages / HOUR
    so_far = study.up_at_outages / np.arange(1, len(x) + 1)
    layers: list[Line | Level] = [
        Line(x, study.between_outages / HOUR, "since the outage before", "points", "muted"),
        Line(x, so_far / HOUR, "MTBO so far", "dashed"),
    ]
    if math.isfinite(study.moving_mtbo_seconds):
        layers.append(Line(x, study.moving_mtbo / HOUR, f"moving MTBO, up to {MOVING_MOST}"))
    return Plot(
        "Up time between outages",
        "date of the outage (UTC)" if study.dated else "up time, h",
        "hours",
        [*layers, Level(study.test.required_seconds / HOUR, "required")],
        x_scale="time" if study.dated else "linear",
    )


def _entries_table(study: Continuity) -> Table:
    """Without the columns that would be empty."""
    numbers = np.cumsum([entry.ruling == "outage" for entry in study.entries])
    several = len(study.facilities) > 1

    def cells(entry: Entry, number: int) -> dict[str, str]:
        start, seconds, _, cause, line, _ = entry.interruption
        lasted = "" if seconds is None else format_duration(seconds)
        is_outage = entry.ruling == "outage"
        return {
            "began (UTC)" if study.dated else "began": wording.when(study, start).removesuffix(
                " UTC"
            ),
            "facility": entry.facility if several else "",
            "lasted": "not ended" if seconds == math.inf else lasted,
            "counts as": f"outage {number}" if is_outage else wording.RULINGS[entry.ruling],
            "cause": cause,
            "line": str(line or ""),
        }

    rows = list(map(cells, study.entries, numbers))[-MOST_ENTRIES:]
    columns = [name for name in rows[0] if any(row[name] for row in rows)]
    return Table(columns, [[row[name] for name in columns] for row in rows])
