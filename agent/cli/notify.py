"""`notify`: pass alarms on to people."""

from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import click

from agent.cli.options import config_argument
from agent.cli.service import load_for, login_options, start_logging
from agent.core.errors import AgentError
from agent.daemon.footprint import keep_imports_small
from agent.daemon.signals import Signals
from agent.spec.site import SiteSpec


@click.command()
@config_argument
@click.option("--test", is_flag=True, help="Send a trial message on each route, and exit.")
@login_options
def command(config: Path, test: bool, username: str | None, password_file: Path | None) -> None:
    """Pass alarms on to people: by mail, SMS, chat or webhook."""
    site = load_for("notify", config, username, password_file)
    if test:
        _try_routes(site)
        return
    signals = Signals()
    keep_imports_small()
    from agent.notify.service import run_notify

    start_logging()
    run_notify(site, signals)


def _try_routes(site: SiteSpec) -> None:
    from agent.notify.destination import Destination
    from agent.notify.wording import trial

    destinations = {name: Destination(name, route) for name, route in site.notify.items()}

    def send(name: str) -> str | None:
        return destinations[name].send(trial(site.site, name, destinations[name].room))

    with ThreadPoolExecutor(len(destinations)) as threads:
        failures = list(threads.map(send, destinations))
    for name, failure in zip(destinations, failures, strict=True):
        click.echo(f"{name}: {f'FAILED: {failure}' if failure else 'sent'}")
    if failed := sum(map(bool, failures)):
        raise AgentError(f"{failed} of {len(failures)} routes failed")
