from typing import Any

import click

from agent.cli.operate import operate, operator_parameters


@click.command()
@operator_parameters
def command(**shared: Any) -> None:
    """Remove an instance that each has made, such as power.tx1.

    Its alarms clear and its inputs stay stored. If the unit reports again, it starts afresh.
    """
    operate({"command": "forget"}, **shared)
