from typing import Any

import click

from agent.cli.operate import operate, operator_parameters


@click.command()
@operator_parameters
@click.option("--learn-again", is_flag=True, help="Also learn the healthy signal anew.")
def command(learn_again: bool, **shared: Any) -> None:
    """After maintenance, clear a detector's alarms and make it forget the past."""
    operate({"command": "reset", "learn_again": learn_again}, **shared)
