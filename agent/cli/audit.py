"""`audit`: did this equipment get worse, and when?"""

from pathlib import Path
from typing import TYPE_CHECKING

import click

from agent.analysis.audit.likelihood import ChangeHypothesis, Direction, LogShape
from agent.cli.file_options import file_options
from agent.cli.options import DURATION, PROBABILITY, Number, json_option, report_option, seed_option
from agent.cli.output import print_json, print_table, progress, save_report
from agent.core.errors import InputError
from agent.files.options import ReadOptions

if TYPE_CHECKING:
    from agent.analysis.audit.design import AuditDesign, PowerCurves
    from agent.analysis.audit.study import Audit

LEAST_FACTOR = 1.05
MOST_INTERVALS = 1_000_000


@click.command()
@click.argument("file", required=False)
@click.option("--mtbf", type=DURATION, help="The nominal MTBF, such as 115d. Default: unknown.")
@click.option(
    "--factor",
    type=Number(0.01, 100),
    help="The suspected change of the failure rate: 2 is twice as often, 0.5 half as often. "
    "Default: unknown.",
)
@click.option(
    "--direction",
    type=click.Choice(["worse", "better", "either"]),
    help="Which change to look for when there is no --factor. Default: either.",
)
@click.option(
    "--alpha",
    type=Number(1e-8, 0.5),
    help="The probability of calling a healthy log changed. Default: 0.05.",
)
@click.option(
    "--beta",
    type=PROBABILITY,
    help="In place of --alpha: the probability of missing a change by --factor at interval --at.",
)
@click.option(
    "--at",
    type=click.IntRange(min=1),
    help="The interval at which the change is assumed, for --beta and the detection curves. "
    "Default for the curves: the middle.",
)
@click.option(
    "--n",
    type=click.IntRange(1, MOST_INTERVALS),
    help="In place of FILE: show what a log of this many intervals can detect.",
)
@click.option("--curves", is_flag=True, help="Also give the detection curves for FILE.")
@file_options
@json_option
@report_option
@seed_option
def command(
    file: str | None,
    mtbf: float | None,
    factor: float | None,
    direction: Direction | None,
    alpha: float | None,
    beta: float | None,
    at: int | None,
    n: int | None,
    curves: bool,
    read_options: ReadOptions,
    as_json: bool,
    report: Path | None,
    seed: int,
) -> None:
    """Test a failure log for a change of the failure rate, and date it.

    FILE has a column time, interval_hours or operating_hours, and may have unit and event.
    """
    from agent.analysis.audit.design import ErrorRates, design_test, detection_curves
    from agent.analysis.audit.study import run_audit
    from agent.files.failures.log import read_failure_log

    question = ChangeHypothesis(mtbf, factor, direction or "either")
    if factor and 1 / LEAST_FACTOR < factor < LEAST_FACTOR:
        raise InputError("is too near 1; give at least 1.05, or at most 0.95", key="--factor")
    if direction and direction != question.looks_for:
        raise InputError("contradicts --factor; keep one of them", key="--direction")
    if alpha and beta:
        raise InputError("cannot be used with --alpha; keep one of them", key="--beta")
    risk = ErrorRates(alpha or ErrorRates.alpha, beta, at)
    if file is not None and n is None:
        log = read_failure_log(file, read_options)
        with progress("Auditing") as advance:
            study = run_audit(log, question, risk, seed, advance, with_curves=curves)
        _show_study(study, as_json, report)
    elif file is None and n is not None:
        design = design_test(question, LogShape(n), risk, seed)
        _show_design(design, detection_curves(design), as_json, report)
    else:
        raise InputError("give either a failure log, or --n to see what a log of n intervals shows")


def _show_study(study: "Audit", as_json: bool, report: Path | None) -> None:
    from agent.analysis.audit import json_output, wording

    if as_json:
        print_json(json_output.study_fields(study))
    else:
        if several := len(study.results) > 1:
            click.echo(wording.several_units(study.results) + "\n")
            table = wording.fleet_table(study.results)
            print_table(table.columns, table.rows)
        for name in study.in_detail:
            result = study.results[name]
            heading = f"\n{wording.unit_name(name)}: " if several else ""
            click.echo(heading + wording.verdict(result))
            for line in wording.particulars(result):
                click.echo(f"  {line}")
            if name in study.curves:
                _print_curves(study.curves[name])
    if report:
        from agent.analysis.audit.report import audit_report

        save_report(audit_report(study), report)


def _show_design(
    design: "AuditDesign", curves: "PowerCurves", as_json: bool, report: Path | None
) -> None:
    from agent.analysis.audit import json_output, wording

    if as_json:
        print_json(json_output.design_fields(design, curves))
    else:
        click.echo(wording.detection_sentence(design))
        click.echo(wording.threshold_sentence(design))
        _print_curves(curves)
    if report:
        from agent.analysis.audit.report import design_report

        save_report(design_report(design, curves), report)


def _print_curves(curves: "PowerCurves") -> None:
    from agent.analysis.audit.wording import curves_table

    click.echo("\nProbability of detection when the rate is multiplied by a from interval k on:")
    table = curves_table(curves)
    print_table(table.columns, table.rows)
