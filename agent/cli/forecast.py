"""`forecast`: will this unit stay within limits until its next inspection?"""

import math
from pathlib import Path
from typing import TYPE_CHECKING

import click

from agent.cli.file_options import file_options
from agent.cli.options import FILE, Number, json_option, report_option, seed_option
from agent.cli.output import print_json, print_table, progress, remark
from agent.detect.wear.outlook import DEFAULT_RUNS
from agent.errors import InputError, quoted
from agent.files.options import ReadOptions
from agent.spec.durations import parse_duration
from agent.spec.source import LARGEST_VALUE
from agent.spec.stamps import parse_stamp
from agent.spec.wear_model import AGE_SECONDS, AGE_UNITS, MOST_DEGREE

if TYPE_CHECKING:
    from agent.analysis.forecast.histories import Histories
    from agent.analysis.forecast.study import Study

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
    help="Standard deviation of the error of a reading. Default: none.",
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
    "--step", metavar="AGE", help="The step of the common grid. Default: as the fleet was read."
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
    help="Futures simulated for each unit.",
)
@click.option("--steps", "all_steps", is_flag=True, help="List the steps of every unit.")
@click.option("--save", type=FILE, help="Keep the model in this file, for a wear detector.")
@file_options
@json_option
@report_option
@seed_option
def command(
    fleet: str,
    units: str | None,
    lower: float | None,
    upper: float | None,
    until: str | None,
    ahead: str | None,
    noise: float,
    degree: int | None,
    memory: int | None,
    step: str | None,
    time_unit: str | None,
    since: str | None,
    runs: int,
    all_steps: bool,
    save: Path | None,
    read_options: ReadOptions,
    as_json: bool,
    report: Path | None,
    seed: int,
) -> None:
    """Forecast wear from the histories of a fleet.

    FLEET holds finished histories, and UNITS the units to forecast. Both have the columns unit,
    time and value, where time is the unit's age or a date.
    """
    from agent.analysis.forecast.fields import study_fields
    from agent.analysis.forecast.histories import USUAL_TIME_UNIT
    from agent.analysis.forecast.learning import Settings
    from agent.analysis.forecast.outcome import Aim
    from agent.analysis.forecast.saving import save_model
    from agent.analysis.forecast.study import run_study

    bounds = (-math.inf if lower is None else lower, math.inf if upper is None else upper)
    if bounds[0] >= bounds[1]:
        raise InputError(f"must be below --upper ({upper:g}); swap them?", key="--lower")
    if until is not None and ahead is not None:
        raise InputError("cannot be used with --until; keep one of them", key="--ahead")
    if save:
        _check_save(save, fleet, units)
    finished, wanted = _read(fleet, units, read_options, time_unit, since)
    unit = finished.time_unit or (wanted and wanted.time_unit) or USUAL_TIME_UNIT
    aim = Aim(*bounds, _age(until, unit, "--until"), _age(ahead, unit, "--ahead"))
    settings = Settings(degree, memory, _age(step, unit, "--step"), noise, seed)
    with progress("Forecasting") as done:
        study = run_study(finished, wanted, aim, settings, runs, done)
    if as_json:
        print_json(study_fields(study))
    else:
        _print_study(study, all_steps)
    _print_warnings(study)
    if save:
        save_model(study.learned, unit, save)
        guess = "" if study.time_unit else "; if that is wrong, give --time-unit"
        remark(f"saved the model as {save}, with ages in {unit}{guess}")
    if report:
        from agent.analysis.forecast.report import forecast_report
        from agent.report.write import write_report

        write_report(forecast_report(study), report)


def _check_save(path: Path, *sources: str | None) -> None:
    if not path.absolute().parent.is_dir():
        raise InputError(f"there is no folder {path.parent}; make it first", key="--save")
    is_input = any(source and Path(source).resolve() == path.resolve() for source in sources)
    if is_input or (path.exists() and not path.is_file()):
        raise InputError(f"would replace {path}; name a file such as model.json", key="--save")


def _read(
    fleet: str, units: str | None, options: ReadOptions, time_unit: str | None, since: str | None
) -> "tuple[Histories, Histories | None]":
    from agent.analysis.forecast.histories import read_histories

    try:
        born = None if since is None else parse_stamp(since, options.zone)
    except InputError as error:
        raise InputError(error.problem, key="--since") from None
    finished = read_histories(fleet, options, time_unit)
    wanted = read_histories(units, options, finished.time_unit, born) if units else None
    if born is not None and not (wanted and wanted.dated):
        raise InputError("is for UNITS that have dates and no ages; leave it out", key="--since")
    if finished.dated:
        remark(f"{finished.source}: ages count from each unit's first reading")
    if wanted and wanted.dated and born is None:
        remark(f"{wanted.source}: ages count from each unit's first reading, unless --since says")
    if wanted and wanted.time_unit and not finished.time_unit:
        unit = wanted.time_unit
        remark(f"{finished.source}: ages are taken to be in {unit}, unless --time-unit says")
    return finished, wanted


def _age(text: str | None, unit: str, flag: str) -> float | None:
    """A plain number on the fleet's axis, or a duration."""
    if text is None:
        return None
    try:
        age = float(text)
    except ValueError:
        try:
            age = parse_duration(text) / AGE_SECONDS[unit]
        except (InputError, KeyError):
            age = math.nan
    if not 0 < age <= LARGEST_VALUE:
        example = ", or a duration such as 90d" if unit in AGE_SECONDS else ""
        problem = f"{quoted(text)} is not an age; give a positive number of {unit}{example}"
        raise InputError(problem, key=flag)
    return age


def _print_study(study: "Study", all_steps: bool) -> None:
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


def _print_warnings(study: "Study") -> None:
    from agent.analysis.forecast import wording

    for warning in wording.model_warnings(study):
        remark(f"warning: {warning}")
    for name, outcome in study.outcomes.items():
        for warning in outcome.warnings:
            remark(f"warning: unit {quoted(name)}: {warning}")
