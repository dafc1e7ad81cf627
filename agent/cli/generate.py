"""`generate`: new values that resemble a record."""

import csv
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

import click

from agent.cli.file_options import file_options
from agent.cli.options import json_option, report_option, seed_option
from agent.cli.output import print_json, progress, remark, save_report
from agent.core.errors import InputError
from agent.files.options import ReadOptions


def _by_column(name: str, text: str, value: str = "X") -> Callable[..., Any]:
    return click.option(f"--{name}", multiple=True, metavar=f"[COLUMN:]{value}", help=text)


@click.command()
@click.argument("file", type=click.Path(dir_okay=False, allow_dash=True))
@click.option(
    "-n",
    "count",
    type=click.IntRange(min=1),
    default=1000,
    show_default=True,
    help="How many rows to draw.",
)
@click.option(
    "--columns",
    metavar="A,B",
    help="The columns to draw, by name or number. Default: all that hold numbers.",
)
@click.option(
    "--process", is_flag=True, help="Treat the rows as a time series, and keep its autocorrelation."
)
@click.option(
    "--memory",
    type=click.IntRange(0, 200),
    help="With --process, how many earlier steps each step depends on. Default: from the data.",
)
@_by_column("mean", "The known mean.")
@_by_column("variance", "The known variance.")
@_by_column("quantile", "A share P is known to lie below X, as in 0.5=1200. Repeatable.", "P=X")
@click.option("--symmetric", is_flag=True, help="Each distribution is known to be symmetric.")
@_by_column("lower", "The known lower bound. Default: 0, if no recorded value is negative.")
@_by_column("upper", "The known upper bound.")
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
    from agent.analysis.generators.flags import priors_and_bandwidths
    from agent.analysis.generators.generate import DrawRequest, generate
    from agent.analysis.generators.json_output import generated_fields
    from agent.analysis.generators.record import read_record
    from agent.files.writing import write_csv

    if memory is not None and not process:
        raise InputError("is for a series; add --process", key="--memory")
    wanted = [name.strip() for name in next(csv.reader([" ".join((columns or "").splitlines())]))]
    record = read_record(file, wanted, read_options, in_time_order=process)
    priors, bandwidths = priors_and_bandwidths(flags, record.names, symmetric=symmetric)
    request = DrawRequest(count, priors, bandwidths, process, memory, seed)
    with progress("Drawing") as advance:
        result = generate(record, request, advance)
    for text in result.remarks:
        remark(text)
    if result.process:
        remark(f"dependence interval, in steps: {result.process.memory}")
    if report:
        from agent.analysis.generators.report import generate_report

        save_report(generate_report(result), report)
    if as_json:
        print_json(generated_fields(result))
    else:
        write_csv(sys.stdout, record.names, result.rows())
