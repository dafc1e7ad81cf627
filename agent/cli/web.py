"""`web`: the console in a browser."""

from pathlib import Path
from typing import Any

import click
from pydantic import ValidationError

from agent.cli.options import FILE
from agent.cli.service import login_options, start_logging, with_login
from agent.core.errors import InputError
from agent.daemon.footprint import keep_imports_small
from agent.spec.services import MqttSpec
from agent.web.server.listener import LOOPBACK, Listener


@click.command()
@click.argument("config", type=FILE, required=False)
@click.option("--url", help="Show every site at this broker, such as mqtt://centre:1883.")
@click.option("--host", default=LOOPBACK, show_default=True, help="The address to listen on.")
@click.option(
    "--port",
    type=click.IntRange(0, 65535),
    default=8080,
    show_default=True,
    help="The port to listen on; 0 takes any that is free.",
)
@click.option("--users", type=FILE, help="The file of logins, which adduser writes.")
@click.option("--cert-file", type=FILE, help="The console's certificate, in PEM, for TLS.")
@click.option("--key-file", type=FILE, help="The certificate's key, unless that file holds it too.")
@click.option("--behind-proxy", is_flag=True, help="A proxy in front of the console provides TLS.")
@click.option(
    "--allow-host",
    multiple=True,
    metavar="NAME",
    help="Another name by which browsers reach the console. May be repeated.",
)
@login_options
def command(
    config: Path | None,
    url: str | None,
    username: str | None,
    password_file: Path | None,
    **listening: Any,
) -> None:
    """Serve the console: the site of CONFIG with its history, or every site at a broker."""
    if not (config or url):
        raise InputError("give a site file, or the --url of a broker to see all its sites")
    listener = Listener(**listening)
    keep_imports_small()
    from agent.detect.site import site_model
    from agent.spec.document import load_document
    from agent.web.console.local_site import LocalSite
    from agent.web.console.service import run_console

    site = load_document(config, site_model()).value if config else None
    mqtt = site.mqtt if site else MqttSpec()
    local = LocalSite(config, site) if config and site and site.detectors else None
    start_logging()
    run_console(
        with_login(_at(url, mqtt) if url else mqtt, username, password_file),
        local,
        listener,
        lambda address: click.echo(f"The console is at {address}"),
        is_fleet=bool(url) or local is None,
    )


def _at(url: str, mqtt: MqttSpec) -> MqttSpec:
    try:
        return mqtt.model_copy(update={"url": MqttSpec(url=url).url})
    except ValidationError as failure:
        problem = failure.errors()[0]["msg"].removeprefix("Value error, ")
        raise InputError(problem, key="--url") from None
