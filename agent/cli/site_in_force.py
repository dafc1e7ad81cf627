"""The configuration for the commands that deal with the running agent."""

from pathlib import Path

from agent.cli.output import remark
from agent.daemon.running_config import load_site_in_force
from agent.spec.site import SiteSpec


def load_site(config: Path) -> SiteSpec:
    """That of the running agent, whatever has been done to the file since it was loaded."""
    site, difference = load_site_in_force(config)
    if difference:
        remark(f"warning: {difference}")
    return site
