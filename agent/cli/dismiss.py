from typing import Any

import click

from agent.cli.operate import operate, operator_parameters


@click.command()
@operator_parameters
def command(**shared: Any) -> None:
    """Say that a drift alarm was nothing.

    It clears drift and risk. The like of it is not raised again, but a larger or longer drift is.
    """
    operate({"command": "dismiss"}, **shared)
