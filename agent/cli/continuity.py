"""`continuity`: does a facility's mean time between outages meet a requirement?"""

import os
import time
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

import click

from agent.cli.file_options import file_options
from agent.cli.options import DURATION, Number, json_option, report_option
from agent.cli.output import print_json, print_table, save_report
from agent.core.durations import DAY
from agent.core.errors import InputError, quoted
from agent.core.stamps import parse_stamp
from agent.files.options import ReadOptions

if TYPE_CHECKING:
    from agent.analysis.continuity.records import ServiceRecord
    from agent.analysis.continuity.study import Continuity


@click.command()
@click.argument("sources", nargs=-1, required=True, metavar="FILE... | CONFIG NAME...")
@click.option("--mtbo", type=DURATION, required=True, help="The required MTBO, such as 2000h.")
@click.option(
    "--confidence",
    type=Number(0.5, 0.999),
    default=0.6,
    show_default=True,
    help="Confidence level of the test and of the lower bound.",
)
@click.option("--from", "start", metavar="TIME", help="When observation began, such as 2025-01-01.")
@click.option("--until", metavar="TIME", help="When observation ended. A date means its 00:00.")
@click.option(
    "--planned",
    metavar="VALUE",
    multiple=True,
    help="Another value by which the log marks planned work. Repeatable.",
)
@click.option(
    "--changeover",
    metavar="VALUE",
    multiple=True,
    help="Another value by which the log marks a changeover to the standby. Repeatable.",
)
@click.option(
    "--changeover-within",
    type=DURATION,
    help="Any interruption no longer than this, such as 10s, is a changeover.",
)
@file_options
@json_option
@report_option
def command(
    sources: tuple[str, ...],
    mtbo: float,
    confidence: float,
    start: str | None,
    until: str | None,
    planned: tuple[str, ...],
    changeover: tuple[str, ...],
    changeover_within: float | None,
    read_options: ReadOptions,
    as_json: bool,
    report: Path | None,
) -> None:
    """Test the mean time between outages (MTBO) against a requirement.

    FILE is an outage log or any failure log. CONFIG NAME is what the agent has stored for a
    failure_rate detector. Several files, detectors or facilities are pooled.
    """
    from agent.analysis.continuity.counting import CountingRules
    from agent.analysis.continuity.records import records_of_logs
    from agent.analysis.continuity.sequential import SequentialTest
    from agent.analysis.continuity.study import assess_continuity
    from agent.files.failures.outage_kinds import OwnKinds
    from agent.files.failures.outages import read_outage_log

    period = _time("--from", start, read_options), _time("--until", until, read_options)
    if period[0] is not None and period[1] is not None and period[1] <= period[0]:
        raise InputError("must be later than --from", key="--until")
    if len(set(map(os.path.realpath, sources))) < len(sources):
        raise InputError("a source is named twice, and would count twice; keep one")
    notes = _choices(read_options, planned, changeover)

    def remark(text: str) -> None:
        read_options.remark(text)
        notes.append(text)

    if sources[0].lower().endswith((".yaml", ".yml")):
        names, records = _from_store(Path(sources[0]), sources[1:])
        if notes:
            raise InputError("--where, --planned and --changeover are for files; leave them out")
    else:
        options = replace(read_options, remark=remark, several_files=len(sources) > 1)
        logs = [read_outage_log(file, options, OwnKinds(planned, changeover)) for file in sources]
        names = [log.source for log in logs]
        records = records_of_logs(logs)
    rules = CountingRules(*period, changeover_within)
    study = assess_continuity(names, records, SequentialTest(mtbo, confidence), rules)
    if study.dated and study.period[1] > time.time() + DAY:
        remark("The period ends in the future, so it counts up time that has yet to pass.")
    _show(study, as_json)
    if report:
        from agent.analysis.continuity.report import continuity_report

        save_report(continuity_report(study, list(dict.fromkeys(notes))), report)


def _time(flag: str, text: str | None, options: ReadOptions) -> float | None:
    try:
        if text and text.strip().isdigit() and len(text.strip()) < 9:
            raise InputError(f"{quoted(text)} is not a date; write one such as 2025-01-01")
        return None if text is None else parse_stamp(text, options.zone)
    except InputError as error:
        raise InputError(error.problem, key=flag) from None


def _choices(
    options: ReadOptions, planned: tuple[str, ...], changeover: tuple[str, ...]
) -> list[str]:
    """The flags that decide which rows count, for the report to state."""
    chosen = {f"Only rows with this {column} were read": v for column, v in options.where.items()}
    chosen |= {"Also taken as planned work": planned, "Also taken as changeovers": changeover}
    return [f"{what}: {', '.join(values)}." for what, values in chosen.items() if values]


def _from_store(config: Path, names: tuple[str, ...]) -> tuple[list[str], list["ServiceRecord"]]:
    from agent.analysis.continuity.records import records_of_detector
    from agent.cli.site_in_force import load_site

    site = load_site(config)
    if not names:
        raise InputError(f"name a failure_rate detector after it, as in {config} NAME", file=config)
    records = [record for name in names for record in records_of_detector(site, name)]
    return [f"the store of {site.site}, detector {name}" for name in names], records


def _show(study: "Continuity", as_json: bool) -> None:
    from agent.analysis.continuity import wording
    from agent.analysis.continuity.json_output import continuity_fields

    if as_json:
        print_json(continuity_fields(study))
        return
    click.echo(wording.verdict(study) + "\n")
    first, *others = wording.figures(study).rows
    print_table(first, others)
    if len(study.facilities) > 1:
        click.echo()
        table = wording.facilities_table(study)
        print_table(table.columns, table.rows)
    for caution in wording.cautions(study):
        click.echo(f"\n{caution}")
