"""`system`: how long a system lasts, how sure that is, and which element to improve."""

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from agent.cli.file_options import file_options
from agent.cli.options import (
    FILE,
    Number,
    confidence_option,
    json_option,
    report_option,
    seed_option,
)
from agent.cli.output import announce, print_json, print_table, progress, remark, save_report
from agent.core.errors import quoted
from agent.files.options import ReadOptions

if TYPE_CHECKING:
    from agent.analysis.system.results import SystemStudy

_FACTOR = Number(1e-6, 1e6)


def _factors(
    ctx: click.Context, param: click.Parameter, given: tuple[str, ...]
) -> dict[str, float]:
    factors = {}
    for pair in given:
        name, _, factor = (part.strip() for part in pair.rpartition("="))
        if not name:
            raise click.BadParameter(f"{quoted(pair)} is not NAME=FACTOR, such as tx1=2")
        if name in factors:
            raise click.BadParameter(f"{quoted(name)} is given twice; keep one")
        factors[name] = _FACTOR.convert(factor, param, ctx)
    return factors


@click.command("system")
@click.argument("model", type=FILE)
@click.option(
    "--at",
    metavar="T",
    multiple=True,
    help="A time at which to give the reliability, in the model's unit or such as 1y. Repeatable.",
)
@click.option(
    "--gamma",
    type=Number(0, 100, min_open=True, max_open=True),
    default=90.0,
    show_default=True,
    help="Give the life that this percentage of systems outlives.",
)
@confidence_option
@click.option(
    "--improve",
    metavar="NAME=FACTOR",
    multiple=True,
    callback=_factors,
    help="Study the system as if this element lasted FACTOR times as long. Repeatable.",
)
@click.option(
    "--paths",
    metavar="N",
    type=click.IntRange(0, 100_000),
    default=0,
    help="List up to N minimal paths.",
)
@click.option(
    "--runs",
    type=click.IntRange(100, 10_000_000),
    default=100_000,
    show_default=True,
    help="How many lives to simulate, where the structure is too wide for an exact answer.",
)
@click.option("--simulate", is_flag=True, help="Simulate even where there is an exact answer.")
@click.option("--store", type=FILE, help="Keep the study in this SQLite file; see `studies`.")
@seed_option
@json_option
@report_option
@file_options
def command(
    model: Path,
    at: tuple[str, ...],
    store: Path | None,
    as_json: bool,
    report: Path | None,
    read_options: ReadOptions,
    **asked: Any,
) -> None:
    """Compute a system's life and find its weak elements.

    MODEL is a YAML file with the system's structure and the life of each element.
    """
    announce("Reading")
    from agent.analysis.system.model import load_model
    from agent.analysis.system.results import StudyOptions
    from agent.analysis.system.spec import parse_times
    from agent.analysis.system.store import save_study
    from agent.analysis.system.study import run_study

    loaded = load_model(model, asked["seed"], replace(read_options, several_files=True))
    times = parse_times(at, loaded.time_unit)
    with progress("Computing") as advance:
        study = run_study(loaded, StudyOptions(at=times, **asked), advance)
    if asked["gamma"] < 1:
        remark(f"--gamma is a percentage, so this is the life that {asked['gamma']:g} % outlive")
    if store:
        remark(f"Kept as study {save_study(store, loaded, study)} in {store}")
    show_study(study, study.as_json() if as_json else None, report)


def show_study(study: "SystemStudy", as_json: dict[str, Any] | None, report: Path | None) -> None:
    from agent.analysis.system.output import tables

    if as_json:
        print_json(as_json)
        for note in study.notes:
            remark(note)
    else:
        click.echo(tables.headline(study))
        shown = (tables.figures_table, tables.weakness_table, tables.sources_table)
        for table in filter(None, (make(study) for make in (*shown, tables.paths_table))):
            click.echo()
            print_table(table.columns, table.rows)
        # What was assumed is part of the result, so it goes wherever the figures go.
        for note in study.notes:
            click.echo(f"\n{note}")
    if report:
        from agent.analysis.system.output.report import study_report

        save_report(study_report(study), report)
