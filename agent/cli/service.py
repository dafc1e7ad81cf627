"""What the commands of the processes beside the daemon share: their login, file and log."""

import logging
import os
from collections.abc import Callable
from pathlib import Path
from typing import Any

import click
from pydantic import Field

from agent.cli.options import FILE
from agent.core.errors import InputError
from agent.spec.document import load_document
from agent.spec.services import MqttSpec
from agent.spec.site import SiteSpec


class _WithoutDetectors(SiteSpec):
    """The detectors go unchecked: a mistake that stops the agent must not stop `notify` too."""

    detectors: dict[str, Any] = Field(default_factory=dict)


def login_options(function: Callable[..., None]) -> Callable[..., None]:
    """Adds --username and --password-file."""
    username = click.option(
        "--username", help="This process's name at the broker, in place of the agent's."
    )
    password = click.option(
        "--password-file",
        type=FILE,
        help="A file that holds its password.  [default: the systemd credential mqtt-password]",
    )
    return username(password(function))


def load_for(section: str, config: Path, username: str | None, password: Path | None) -> SiteSpec:
    """The site file, which must have this section, with the process's own login."""
    site = load_document(config, _WithoutDetectors).value
    if not getattr(site, section):
        raise InputError(f"is missing; docs/{section}.md has an example", file=config, key=section)
    return site.model_copy(update={"mqtt": with_login(site.mqtt, username, password)})


def with_login(mqtt: MqttSpec, username: str | None, password: Path | None) -> MqttSpec:
    """The broker with the login of `login_options`, if they give one."""
    if password and not (username or mqtt.username):
        raise InputError("needs --username", key="--password-file")
    if not username and not password:
        return mqtt
    login = {"username": username or mqtt.username, "password_file": password}
    return mqtt.model_copy(update=login)


def start_logging() -> None:
    # The systemd journal has times of its own.
    stamp = "" if "JOURNAL_STREAM" in os.environ else "%(asctime)s "
    logging.basicConfig(level=logging.INFO, format=f"{stamp}%(levelname)s %(message)s")
