"""Printing: results go to stdout, remarks and progress to stderr."""

import json
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

import click

from agent.core.events import Event, finite_or_null
from agent.core.text import width_in_letters

if TYPE_CHECKING:
    from agent.report.model import Report


def print_json(result: object) -> None:
    """One line of JSON, with null for numbers that are not finite."""
    click.echo(json.dumps(finite_or_null(result), allow_nan=False))


def remark(text: str) -> None:
    click.echo(text, err=True)


def event_line(event: Event) -> str:
    """An event for people."""
    return f"{event.time[:19]}Z  {event.state:7}  {event.alarm:12}  {event.text}"


def print_table(columns: Sequence[str], rows: Sequence[Sequence[str]]) -> None:
    widths = [max(map(width_in_letters, cells)) for cells in zip(columns, *rows, strict=True)]
    for row in (columns, *rows):
        pairs = zip(row, widths, strict=True)
        click.echo(
            "  ".join(c + " " * (width - width_in_letters(c)) for c, width in pairs).rstrip()
        )


@contextmanager
def progress(label: str) -> Iterator[Callable[[float], None]]:
    """Gives a function to call with the share done, from 0 to 1. It draws only on a terminal."""
    with click.progressbar(
        length=1000, label=label, file=sys.stderr, hidden=not sys.stderr.isatty()
    ) as bar:
        yield lambda share: bar.update(round(1000 * share) - bar.pos)


def announce(step: str) -> None:
    """Name a step whose length is not known. It is shown only on a terminal."""
    if sys.stderr.isatty():
        remark(f"{step}…")


def save_report(report: "Report", path: Path) -> None:
    from agent.report.write import letters_with_no_font, write_report

    with progress("Drawing the report") as advance:
        write_report(report, path, advance)
    if letters := letters_with_no_font(report):
        remark(
            f"no font here has the letters {letters[:20]}, so the pictures show boxes for them; "
            "install one, such as Debian's fonts-noto-core or fonts-noto-cjk"
        )
