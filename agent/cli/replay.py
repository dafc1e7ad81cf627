import heapq
from pathlib import Path

import click

from agent.analysis.replay.run import replay_file
from agent.cli.file_options import file_options
from agent.cli.options import config_argument, json_option, report_option
from agent.cli.output import event_line, print_json, remark
from agent.core.errors import InputError, quoted
from agent.core.stamps import format_minute, parse_stamp
from agent.detect.site import load_site
from agent.files.options import ReadOptions


@click.command()
@config_argument
@click.argument("pairs", metavar="NAME=FILE...", nargs=-1, required=True)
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
    It needs no broker and writes no store. With --json, each line is one event.
    """
    if report:
        from agent.analysis.replay.report import replay_report
        from agent.report.write import write_report

    site = load_site(config, offline=True)
    sources: dict[str, str] = {}
    for pair in pairs:
        name, _, source = pair.partition("=")
        if not source:
            example = f"{next(iter(site.detectors))}=history.csv"
            raise InputError(f"{quoted(pair)} is not NAME=FILE; write it like {example}")
        if name in sources:
            raise InputError(f"{quoted(name)} is given twice; join its files into one")
        site.detector(name)
        sources[name] = source
    runs = [
        replay_file(site, name, source, read_options, traced=report is not None)
        for name, source in sources.items()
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
        write_report(replay_report(site.site, runs), report)
