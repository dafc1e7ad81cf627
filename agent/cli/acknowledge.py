from typing import Any

import click

from agent.cli.operate import alarm_argument, operate, operator_parameters


@click.command()
@operator_parameters
@alarm_argument
def command(alarm: str | None, **shared: Any) -> None:
    """Say that someone knows of an alarm.

    Without ALARM, this is for all the detector's active alarms. They stay active until they clear.
    """
    operate({"command": "acknowledge", "alarm": alarm}, **shared)
