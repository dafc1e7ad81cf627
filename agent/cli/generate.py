"""`generate`: new values that resemble a record."""

import csv
import math
import sys
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from agent.cli.file_options import file_options
from agent.cli.options import json_option, report_option, seed_option
from agent.cli.output import print_json, progress, remark
from agent.errors import InputError, quoted
from agent.files.options import ReadOptions

if TYPE_CHECKING:
    from agent.analysis.generators.prior import Prior

_FOR_ALL_COLUMNS = ("lower", "upper")


def _by_column(name: str, text: str, value: str = "X") -> Callable[..., Any]:
    return click.option(f"--{name}", multiple=True, metavar=f"[COLUMN:]{value}", help=text)


@click.command()
@click.argument("file", type=click.Path(dir_okay=False, allow_dash=True))
@click.option(
    "-n", "count", type=click.IntRange(min=1), default=1000, show_default=True, help="Rows to draw."
)
@click.option("--columns", metavar="A,B", help="By name or number. Default: all that hold numbers.")
@click.option("--process", is_flag=True, help="The rows are a series; keep its course in time.")
@click.option(
    "--memory",
    type=click.IntRange(0, 200),
    help="With --process, the steps that each depends on. Default: found from the data.",
)
@_by_column("mean", "The known mean.")
@_by_column("variance", "The known variance.")
@_by_column("quantile", "A share P is known to lie below X, as in 0.5=1200. Repeatable.", "P=X")
@click.option("--symmetric", is_flag=True, help="Each distribution is known to be symmetric.")
@_by_column("lower", "No value is less. Default: 0, if no recorded value is negative.")
@_by_column("upper", "No value is greater.")
@_by_column("bandwidth", "A kernel's standard deviation. Default: found from the data.")
@seed_option
@json_option
@report_option
@file_options
def command(
    file: str,
    count: int,
    columns: str | None,
    process: bool,
    memory: int | None,
    symmetric: bool,
    seed: int,
    as_json: bool,
    report: Path | None,
    read_options: ReadOptions,
    **flags: tuple[str, ...],
) -> None:
    """Draw new rows that resemble those of FILE, with no assumed distribution.

    Prints CSV with the same column names. Several columns keep their dependence.
    """
    from agent.analysis.generators import comparison
    from agent.analysis.generators.generate import Request, generate
    from agent.analysis.generators.record import read_record
    from agent.files.writing import write_csv

    if memory is not None and not process:
        raise InputError("is for a series; add --process", key="--memory")
    wanted = [name.strip() for name in next(csv.reader([" ".join((columns or "").splitlines())]))]
    record = read_record(file, wanted, read_options, in_time_order=process)
    known = _settings_by_column(flags, record.names)
    bandwidths = {
        name: each.pop("bandwidth") for name, each in known.items() if "bandwidth" in each
    }
    priors = {name: _prior(each, symmetric) for name, each in known.items()}
    remarks: list[str] = []
    with progress("Drawing") as advance:
        request = Request(count, priors, bandwidths, process, memory, seed)
        result = generate(record, request, remarks.append, advance)
    for text in remarks:
        remark(text)
    if result.process:
        remark(f"dependence interval, in steps: {result.process.memory}")
    if report:
        from agent.analysis.generators.report import generate_report
        from agent.report.write import write_report

        write_report(generate_report(result, remarks), report)
    if as_json:
        print_json(comparison.as_json(result))
    else:
        write_csv(sys.stdout, record.names, (row.tolist() for row in result.draws))


def _settings_by_column(
    flags: dict[str, tuple[str, ...]], names: Sequence[str]
) -> dict[str, dict[str, Any]]:
    known: dict[str, dict[str, Any]] = {name: {"quantile": {}} for name in names}
    for flag, texts in flags.items():
        # What is said of one column overrides what is said of all.
        for text in sorted(texts, key=lambda text: ":" in text):
            column, _, value = text.rpartition(":")
            share, equals, place = value.partition("=")
            if flag == "quantile" and not equals:
                problem = f"{quoted(text)} is not P=X; for a median of 1200, write 0.5=1200"
                raise InputError(problem, key="--quantile")
            for name in _columns_meant(flag, column, names):
                if flag == "quantile":
                    known[name][flag][_number(flag, share)] = _number(flag, place)
                else:
                    known[name][flag] = _number(flag, value)
    return known


def _columns_meant(flag: str, column: str, names: Sequence[str]) -> Sequence[str]:
    from agent.files.names import matches
    from agent.files.sheet import listed

    found = matches(names, column) if column else names
    if len(found) == 1 or (not column and flag in _FOR_ALL_COLUMNS):
        return found
    raise InputError(
        f"needs one of the columns {listed(names)} before a colon, as in "
        f"{quoted(names[0] + ':…')}; or draw just one, with --columns",
        key=f"--{flag}",
    )


def _number(flag: str, text: str) -> float:
    try:
        number = float(text)
    except ValueError:
        number = math.nan
    if not abs(number) <= 1e100:
        problem = f"{quoted(text)} is not a number within ±1e100; write one such as 12.5"
        raise InputError(problem, key=f"--{flag}")
    if flag in ("variance", "bandwidth") and number < 1e-100:
        raise InputError(f"must be above 0, not {quoted(text)}", key=f"--{flag}")
    return number


def _prior(known: dict[str, Any], symmetric: bool) -> "Prior":
    from pydantic import ValidationError

    from agent.analysis.generators.prior import Prior

    try:
        return Prior(**known, symmetric=symmetric)
    except ValidationError as failure:
        first = failure.errors()[0]
        cause = first.get("ctx", {}).get("error")
        if isinstance(cause, InputError):
            raise InputError(cause.problem, key=f"--{cause.key}") from None
        raise InputError(first["msg"], key=f"--{first['loc'][0]}") from None
