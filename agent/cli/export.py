import sys
from pathlib import Path

import click

from agent.cli.options import config_argument
from agent.cli.output import remark


@click.command()
@config_argument
@click.argument("name")
def command(config: Path, name: str) -> None:
    """Print a detector's stored inputs as CSV that replay reads."""
    from agent.cli.site_in_force import load_site
    from agent.engine.export import has_marks, stored_inputs
    from agent.files.export import write_inputs

    site = load_site(config)
    write_inputs(
        sys.stdout,
        name,
        site.detector(name),
        stored_inputs(site, name),
        with_marks=has_marks(site, name),
    )
    if not site.store.path.exists():
        remark(f"there is no store at {site.store.path} yet; the agent makes it when it runs")
