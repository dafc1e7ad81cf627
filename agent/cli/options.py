"""Arguments and options that several commands share."""

import math
from pathlib import Path
from typing import Any

import click

from agent.cli.pipes import outlasting_the_reader
from agent.core.durations import parse_duration
from agent.core.errors import InputError

DEFAULT_SEED = 1
REPORT_SUFFIXES = (".html", ".htm", ".docx")


class _Duration(click.ParamType):  # type: ignore[type-arg]
    name = "duration"

    def convert(
        self, value: Any, param: click.Parameter | None, ctx: click.Context | None
    ) -> float:
        try:
            return parse_duration(value)
        except InputError as error:
            self.fail(error.problem, param, ctx)


class Number(click.FloatRange):
    """A finite number, within bounds if any are given. Click's own float lets `nan` through."""

    name = "number"

    def convert(
        self, value: Any, param: click.Parameter | None, ctx: click.Context | None
    ) -> float:
        number: float = super().convert(value, param, ctx)
        if not math.isfinite(number):
            self.fail(f"{value} is not a finite number", param, ctx)
        return number

    def _describe_range(self) -> str:
        return "" if self.min is None and self.max is None else super()._describe_range()


def _check_report(ctx: click.Context, param: click.Parameter, path: Path | None) -> Path | None:
    if path and path.suffix.lower() not in REPORT_SUFFIXES:
        raise click.BadParameter(f"{path} must end in .html or .docx")
    if path and not path.absolute().parent.is_dir():
        raise click.BadParameter(f"there is no folder {path.parent}; make it first")
    if path:
        ctx.with_resource(outlasting_the_reader())
    return path


DURATION = _Duration()
PROBABILITY = Number(0, 1, min_open=True, max_open=True)
FILE = click.Path(dir_okay=False, path_type=Path)

config_argument = click.argument("config", type=FILE)
json_option = click.option("--json", "as_json", is_flag=True, help="Print JSON, for programs.")
report_option = click.option(
    "--report", type=FILE, callback=_check_report, help="Also write a report, as .html or .docx."
)
confidence_option = click.option(
    "--confidence",
    type=PROBABILITY,
    default=0.9,
    show_default=True,
    help="Confidence level of the intervals.",
)
seed_option = click.option(
    "--seed",
    type=click.IntRange(min=0),
    default=DEFAULT_SEED,
    show_default=True,
    help="Seed of the random numbers.",
)
