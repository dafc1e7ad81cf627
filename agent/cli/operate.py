"""What the operator's commands share: each sends one command to the agent."""

import getpass
import os
from collections.abc import Callable
from pathlib import Path
from typing import Any

import click

from agent.cli.options import DURATION, FILE, config_argument, json_option
from agent.cli.output import print_json, remark
from agent.core.errors import InputError
from agent.core.events import Json
from agent.detect.registry import alarm_names

alarm_argument = click.argument(
    "alarm", type=click.Choice(alarm_names()), required=False, metavar="[ALARM]"
)
_PARAMETERS = (
    click.option("--who", help="Who does this, for the event.  [default: your login name]"),
    click.option("--why", default="", help="The reason, for the event."),
    click.option("--username", help="Your name at the broker, in place of the agent's."),
    click.option("--password-file", type=FILE, help="A file that holds your password."),
    click.option(
        "--wait",
        "wait_seconds",
        type=DURATION,
        default="10s",
        show_default=True,
        help="How long to wait for the agent's reply.",
    ),
    json_option,
)


def operator_parameters(
    function: Callable[..., None], *, required: bool = True
) -> Callable[..., None]:
    """Adds CONFIG, DETECTOR and the options that `operate` takes."""
    detector = click.argument("detector", required=required)
    for parameter in reversed((config_argument, detector, *_PARAMETERS)):
        function = parameter(function)
    return function


def site_parameters(function: Callable[..., None]) -> Callable[..., None]:
    """The same, for a command that is for the whole site when DETECTOR is left out."""
    return operator_parameters(function, required=False)


def operate(
    fields: Json,
    *,
    config: Path,
    detector: str | None,
    who: str | None,
    why: str,
    username: str | None,
    password_file: Path | None,
    wait_seconds: float,
    as_json: bool,
) -> None:
    from agent.cli.site_in_force import load_site
    from agent.engine.commands import parse_command
    from agent.mqtt.command_client import send_command
    from agent.mqtt.topics import Topics

    site = load_site(config)
    if detector is not None:
        site.detector(detector)
    login: dict[str, Any] = {"username": username} if username else {}
    if username or password_file:
        login["password_file"] = password_file
    command = fields | {"detector": detector, "who": who or _login_name(), "why": why}
    parse_command(command)
    mqtt = site.mqtt.model_copy(update=login)
    try:
        reply = send_command(mqtt, Topics.of(site), command, wait_seconds)
    except InputError as error:
        if password_file and error.key == "mqtt.password_file":
            raise InputError(error.problem, key="--password-file") from None
        raise
    if reply["result"] == "refused":
        raise InputError(reply["text"])
    if as_json:
        print_json(reply)
    elif reply["result"] == "done":
        click.echo(reply["text"])
    else:
        remark(f"{detector or site.site} has nothing to {fields['command']}")


def _login_name() -> str:
    try:
        return os.environ.get("SUDO_USER") or getpass.getuser()
    except (KeyError, OSError):
        return "unknown"
