import click


@click.command()
def command() -> None:
    """Learn from healthy history."""
