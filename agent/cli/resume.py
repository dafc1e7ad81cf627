from typing import Any

import click

from agent.cli.operate import operate, site_parameters


@click.command()
@site_parameters
def command(**shared: Any) -> None:
    """End the pause of a detector, or of the whole site.

    With no pause under way, it cancels the planned ones.
    """
    operate({"command": "resume"}, **shared)
