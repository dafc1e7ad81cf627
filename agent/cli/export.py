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
    from agent.daemon.export import export_inputs
    from agent.detect.site import load_site

    site = load_site(config)
    export_inputs(site, name, sys.stdout)
    if not site.store.path.exists():
        remark(f"there is no store at {site.store.path} yet; the agent makes it when it runs")
