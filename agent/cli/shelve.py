from typing import Any

import click

from agent.cli.operate import alarm_argument, operate, operator_parameters
from agent.core.errors import InputError


@click.command()
@operator_parameters
@alarm_argument
@click.option("--until", metavar="TIME", help="When it ends: ISO 8601, in UTC without an offset.")
@click.option("--for", "duration", metavar="DURATION", help="How long it lasts, such as 8h.")
def command(alarm: str | None, until: str | None, duration: str | None, **shared: Any) -> None:
    """Silence an alarm, or all a detector's alarms, for a time.

    The detector works on, and an alarm that is still there at the end is announced then.
    """
    if (until is None) == (duration is None):
        raise InputError("say when the shelving ends, with either --until or --for")
    operate({"command": "shelve", "alarm": alarm, "until": until, "for": duration}, **shared)
