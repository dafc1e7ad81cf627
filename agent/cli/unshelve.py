from typing import Any

import click

from agent.cli.operate import alarm_argument, operate, operator_parameters


@click.command()
@operator_parameters
@alarm_argument
def command(alarm: str | None, **shared: Any) -> None:
    """End the shelving of an alarm, or of all a detector's alarms."""
    operate({"command": "unshelve", "alarm": alarm}, **shared)
