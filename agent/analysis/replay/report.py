"""The report of a replay: each detector's signal, statistic, alarms and time left."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from pkgutil import resolve_name

from agent.analysis.replay.plots import ReplayPlots, plain_plots
from agent.analysis.replay.run import FileReplay
from agent.detect.registry import kind_named
from agent.report.model import (
    Block,
    Heading,
    Paragraph,
    Report,
    Table,
)

MOST_EVENTS_LISTED = 200


def replay_report(site: str, runs: Sequence[FileReplay]) -> Report:
    return Report(f"Replay of {site}", [block for run in runs for block in _section(run)])


def _section(run: FileReplay) -> Iterator[Block]:
    yield Heading(f"{run.name} ({run.spec.kind})")
    yield Paragraph(f"{run.summary}, from {Path(run.source).name}.")
    yield from (Paragraph(f"Note: {remark}.") for remark in run.remarks)
    if run.trace and run.trace.times:
        draw = kind_named(run.spec.kind).replay_plots
        yield from (resolve_name(draw) if draw else plain_plots)(ReplayPlots(run, run.trace))
    events = run.result.events
    if events:
        rows = [[e.time[:19].replace("T", " "), e.alarm, e.state, e.text] for e in events]
        yield Table(["Time (UTC)", "Alarm", "State", "What happened"], rows[:MOST_EVENTS_LISTED])
    if len(events) > MOST_EVENTS_LISTED:
        yield Paragraph(f"These are the first of {len(events):,} events; --json prints them all.")
