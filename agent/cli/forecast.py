"""`forecast`: will this unit stay within limits until its next inspection?"""

from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from agent.cli.file_options import file_options
from agent.cli.options import FILE, Number, json_option, report_option, seed_option
from agent.cli.output import announce, print_json, print_table, progress, remark, save_report
from agent.detect.wear.outlook import DEFAULT_RUNS
from agent.files.options import ReadOptions
from agent.spec.source import LARGEST_VALUE
from agent.spec.wear_model import AGE_UNITS, MOST_DEGREE

if TYPE_CHECKING:
    from agent.analysis.forecast.study import Forecast

MOST_RUNS = 50_000


@click.command()
@click.argument("fleet")
@click.argument("units", required=False)
@click.option("--lower", type=Number(), help="The lowest allowed value.")
@click.option("--upper", type=Number(), help="The highest allowed value.")
@click.option(
    "--until",
    metavar="AGE",
    help="The age to forecast to, such as 4000 or 2y. Default: the fleet's last.",
)
@click.option(
    "--ahead", metavar="AGE", help="In place of --until: this long after each unit's last reading."
)
@click.option(
    "--noise",
    type=Number(0, LARGEST_VALUE),
    default=0.0,
    help="Standard deviation of the measurement error. Default: 0.",
)
@click.option(
    "--degree",
    type=click.IntRange(1, MOST_DEGREE),
    help="Degree of the expansion; 1 is linear. Default: by cross-validation.",
)
@click.option(
    "--memory",
    type=click.IntRange(min=1),
    help="How many steps back the expansion looks. Default: by cross-validation.",
)
@click.option(
    "--step",
    metavar="AGE",
    help="The step of the common grid. Default: the ages of the fleet's readings.",
)
@click.option(
    "--time-unit",
    type=click.Choice(AGE_UNITS),
    help="The unit of ages. Default: as the header says, else h.",
)
@click.option(
    "--since",
    metavar="DATE",
    help="When the units were new, if UNITS has dates. Default: at the first reading.",
)
@click.option(
    "--runs",
    type=click.IntRange(100, MOST_RUNS),
    default=DEFAULT_RUNS,
    show_default=True,
    help="How many future paths to simulate for each unit.",
)
@click.option(
    "--steps", "all_steps", is_flag=True, help="Print the forecast at each step for every unit."
)
@click.option("--save", type=FILE, help="Keep the model in this file, for a wear detector.")
@file_options
@json_option
@report_option
@seed_option
def command(
    all_steps: bool,
    save: Path | None,
    read_options: ReadOptions,
    as_json: bool,
    report: Path | None,
    **asked: Any,
) -> None:
    """Forecast wear from the histories of a fleet.

    FLEET holds finished histories, and UNITS the units to forecast. Both have the columns unit,
    time and value, where time is the unit's age or a date.
    """
    announce("Reading")
    from agent.analysis.forecast import wording
    from agent.analysis.forecast.histories import USUAL_TIME_UNIT
    from agent.analysis.forecast.json_output import study_fields
    from agent.analysis.forecast.request import ForecastRequest, read_files
    from agent.analysis.forecast.saving import check_place, save_model
    from agent.analysis.forecast.study import run_forecast

    request = ForecastRequest(**asked)
    if save:
        check_place(save, request.fleet, request.units)
    fleet, units = read_files(request, read_options)
    with progress("Forecasting") as advance:
        study = run_forecast(request, fleet, units, advance)
    if as_json:
        print_json(study_fields(study))
    else:
        _print_study(study, all_steps)
    for warning in wording.all_warnings(study):
        remark(f"warning: {warning}")
    if save:
        unit = study.time_unit or USUAL_TIME_UNIT
        save_model(study.learned, unit, save)
        guess = "" if study.time_unit else "; if that is wrong, give --time-unit"
        remark(f"saved the model as {save}, with ages in {unit}{guess}")
    if report:
        from agent.analysis.forecast.report import forecast_report

        save_report(forecast_report(study), report)


def _print_study(study: "Forecast", all_steps: bool) -> None:
    from agent.analysis.forecast import wording

    click.echo(wording.answer(study))
    several = len(study.outcomes) > 1
    tables = [("", wording.units_table(study))] if several else []
    for name in study.by_risk() if all_steps or not several else ():
        heading = wording.verdict(name, study) + "\n" if several else ""
        tables.append((heading, wording.steps_table(study.outcomes[name])))
    if not study.outcomes:
        tables.append(("", wording.scores_table(study)))
    for heading, table in tables:
        if table.rows:
            click.echo(f"\n{heading}", nl=False)
            print_table(table.columns, table.rows)
    click.echo("\n" + "\n".join(wording.model_sentences(study)))
