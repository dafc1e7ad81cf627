"""`stress`: load and strength."""

from dataclasses import replace
from pathlib import Path

import click

from agent.cli.file_options import file_options
from agent.cli.options import FILE, confidence_option, json_option, report_option, seed_option
from agent.cli.output import announce, print_json, print_table, progress, save_report
from agent.files.options import ReadOptions


@click.command()
@click.argument("model", type=FILE)
@click.option(
    "--runs",
    type=click.IntRange(1000, 5_000_000),
    default=200_000,
    show_default=True,
    help="How many loads to draw, and how many steps of their history to simulate.",
)
@confidence_option
@seed_option
@json_option
@report_option
@file_options
def command(
    model: Path,
    runs: int,
    confidence: float,
    seed: int,
    as_json: bool,
    report: Path | None,
    read_options: ReadOptions,
) -> None:
    """Find how likely a part is to bear recorded loads.

    MODEL is a YAML file that names a record of loads, a formula for the stress, and a strength.
    Prints the probability of no failure, the safety factor and the load cycles, with the loads'
    dependence on each other and without it.
    """
    announce("Reading")
    from agent.analysis.stress import json_output, wording
    from agent.analysis.stress.model import load_stress_model
    from agent.analysis.stress.study import run_stress_study

    loaded = load_stress_model(model, replace(read_options, several_files=True))
    with progress("Simulating") as advance:
        study = run_stress_study(loaded, runs, confidence, seed, advance)
    if as_json:
        print_json(json_output.study_fields(study))
    else:
        click.echo("\n".join(wording.introduction(study)))
        for table in filter(None, (wording.main_table(study), wording.cycles_table(study))):
            click.echo()
            print_table(table.columns, table.rows)
        for caution in wording.cautions(study):
            click.echo("\n" + click.wrap_text(caution, 100))
    if report:
        from agent.analysis.stress.report import stress_report

        save_report(stress_report(study), report)
