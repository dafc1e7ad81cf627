"""`calibrate`: the commands that thresholds come from."""

import click

from agent.cli import calibrate_learn, calibrate_tables


@click.group("calibrate")
def command() -> None:
    """Make or check the threshold tables, or learn from healthy history."""


command.add_command(calibrate_tables.command, "tables")
command.add_command(calibrate_learn.command, "learn")
