from typing import Any

import click

from agent.cli.operate import operate, site_parameters
from agent.core.errors import InputError


@click.command()
@site_parameters
@click.option("--for", "duration", metavar="DURATION", help="How long it lasts, such as 4h.")
@click.option("--until", metavar="TIME", help="When it ends: ISO 8601, in UTC without an offset.")
@click.option("--from", "start", metavar="TIME", help="When it begins, if that is not now.")
def command(duration: str | None, until: str | None, start: str | None, **shared: Any) -> None:
    """Allow for planned work on a detector, or on the whole site.

    Inputs are stored but not judged or learned from, and nothing goes stale.
    """
    if (until is None) == (duration is None):
        raise InputError("say when the pause ends, with either --for or --until")
    operate({"command": "pause", "from": start, "until": until, "for": duration}, **shared)
