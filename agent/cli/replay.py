"""`replay`: recorded history through the detectors, as the agent would have run it."""

import heapq
import os
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import click

from agent.analysis.replay.run import FileReplay, replay_file
from agent.cli.file_options import file_options
from agent.cli.options import config_argument, json_option, report_option
from agent.cli.output import announce, event_line, print_json, remark, save_report
from agent.core.errors import InputError, quoted
from agent.core.stamps import format_minute, parse_stamp
from agent.core.text import listed
from agent.detect.site import load_site
from agent.files.matching_detectors import detectors_in_file, instances_in_file
from agent.files.options import ReadOptions
from agent.spec.site import SiteSpec


@click.command()
@config_argument
@click.argument("pairs", metavar="[NAME=]FILE...", nargs=-1, required=True)
@json_option
@report_option
@file_options
def command(
    config: Path,
    pairs: tuple[str, ...],
    as_json: bool,
    report: Path | None,
    read_options: ReadOptions,
) -> None:
    """Run recorded history through detectors.

    Each NAME is a detector of CONFIG, and FILE its readings or failure log (- for standard input).
    A FILE without a NAME feeds every detector that it has a column or a tag for.
    It needs no broker and writes no store. With --json, each line is one event.
    """
    if report:
        from agent.analysis.replay.report import replay_report

    site = load_site(config, offline=True)
    sources = _sources(site, pairs, read_options)
    options = replace(read_options, several_files=len(set(sources.values())) > 1)
    runs = [
        run
        for name, source in sources.items()
        for run in _replays(site, name, source, options, traced=report is not None)
    ]
    for event in heapq.merge(
        *(run.result.events for run in runs), key=lambda e: parse_stamp(e.time)
    ):
        if as_json:
            print_json(event.model_dump())
        else:
            click.echo(event_line(event))
    for run in runs:
        click.echo(run.summary, err=as_json)
        for text in run.remarks:
            remark(f"{run.name}: {text}")
        if run.origin is not None and run.result.events:
            zero = format_minute(run.origin)
            remark(f"{run.name}: the log has no dates, so its hour 0 is shown as {zero}")
    if report:
        save_report(replay_report(site.site, runs), report)


def _sources(site: SiteSpec, pairs: tuple[str, ...], options: ReadOptions) -> dict[str, str]:
    """The file of each detector that has one."""
    sources: dict[str, str] = {}
    for pair in pairs:
        name, _, source = pair.partition("=")
        if source and (name in site.detectors or not os.path.exists(pair)):
            site.detector(name)
            names = [name]
        elif pair != "-" and not os.path.exists(pair):
            example = f"{next(iter(site.detectors))}=history.csv"
            raise InputError(f"{quoted(pair)} is no file, nor NAME=FILE such as {example}")
        else:
            source = pair
            names = detectors_in_file(site.detectors, source, options)
            if len(names) < len(site.detectors):
                remark(f"{source}: has data for {listed(names)}; NAME=FILE feeds another detector")
        for name in names:
            if name in sources:
                raise InputError(f"{quoted(name)} is given twice; join its files into one")
            sources[name] = source
    shared = len(set(sources.values())) < len(sources)
    if shared and "value" in list(options.columns):
        remark("--column value=… holds for every detector; for one, write DETECTOR.value=NAME")
    return sources


def _replays(
    site: SiteSpec, name: str, source: str, options: ReadOptions, *, traced: bool
) -> Iterator[FileReplay]:
    """One for the detector, or under `each`, one for every instance that the file names."""
    announce(f"Replaying {name}")
    options = options.for_detector(name, site.detectors)
    instances = (
        instances_in_file(site.detectors[name], source, options) if name in site.detectors else {}
    )
    for key, own in instances.items():
        alone = site.model_copy(update={"detectors": {f"{name}.{key}": site.detectors[name]}})
        yield replay_file(alone, f"{name}.{key}", source, own, traced=traced)
    if not instances:
        yield replay_file(site, name, source, options, traced=traced)
