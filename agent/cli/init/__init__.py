"""`init`: listen to a broker, and print a site file for the sensors that were heard."""

import time
import uuid
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click
from pydantic import TypeAdapter, ValidationError

from agent.cli.options import DURATION, FILE
from agent.cli.output import progress, remark
from agent.core.durations import format_duration
from agent.core.errors import AgentError, InputError
from agent.core.text import listed
from agent.spec.document import in_plain_words
from agent.spec.names import Name
from agent.spec.services import MqttSpec
from agent.spec.source import TopicFilter

if TYPE_CHECKING:
    from agent.payloads.discovery.survey import Survey


@click.command()
@click.option(
    "--url", default="mqtt://localhost:1883", show_default=True, help="The broker's address."
)
@click.option(
    "--listen",
    "seconds",
    type=DURATION,
    default="60s",
    show_default=True,
    help="How long to listen. Give time for three readings of the slowest sensor.",
)
@click.option("--topic", default="#", show_default=True, help="The topic filter to listen to.")
@click.option("--site", default="my-site", show_default=True, help="The site's name.")
@click.option("--username", help="The name to log in to the broker with.")
@click.option("--password-file", type=FILE, help="A file that holds the password.")
@click.option("--ca-file", type=FILE, help="The authority that signed the broker's certificate.")
def command(seconds: float, topic: str, site: str, **login: str | Path | None) -> None:
    """Listen to a broker, and print a site file for the sensors that it carries.

    The file has a drift detector for each numeric signal. Nothing is published. Ctrl-C ends the
    listening early.
    """
    from agent.cli.init.site_file import site_file
    from agent.payloads.discovery.signals import find_signals

    # The site file may be saved anywhere, so its paths are absolute.
    given = {k: str(v.absolute()) if isinstance(v, Path) else v for k, v in login.items() if v}
    mqtt = _checked(MqttSpec, given, "--url")
    _checked(Name, site, "--site")
    survey = _listen(mqtt, _checked(TopicFilter, topic, "--topic"), seconds)
    if not survey.topics:
        raise AgentError(
            f"no sensor was heard on {topic}; give a longer --listen, and check that the gateway "
            "publishes to this broker, and that the broker lets this client read its topics"
        )
    text, count = site_file(site, given, survey, find_signals(survey))
    if not count:
        why = "".join(
            f"; {name}: {problem}" for name, problem in list(survey.unreadable.items())[:3]
        )
        raise AgentError(
            f"no numbers were heard, only other messages on {listed(list(survey.topics), 5)}{why}. "
            "For failures and states, start from an example in config/"
        )
    click.echo(text, nl=False)
    remark(f"Signals found: {count}. Set their limits in the file, then run check on it.")


def _checked(kind: Any, given: Any, flag: str) -> Any:
    try:
        return TypeAdapter(kind).validate_python(given)
    except ValidationError as failure:
        first = failure.errors()[0]
        cause = first.get("ctx", {}).get("error")
        key = getattr(cause, "key", None) or next(iter(first["loc"]), None)
        raise InputError(
            in_plain_words(first), key=f"--{key}".replace("_", "-") if key else flag
        ) from None


def _listen(mqtt: MqttSpec, topic: str, seconds: float) -> "Survey":
    from agent.mqtt.connect import connect
    from agent.mqtt.connection import Login
    from agent.mqtt.credentials import load_credentials
    from agent.payloads.discovery.survey import Survey

    client_id, cure = f"navaid{uuid.uuid4().hex[:16]}", "check --username and --password-file"
    connection = connect(Login(mqtt.address, load_credentials(mqtt), client_id, cure=cure))
    survey = Survey()
    try:
        connection.subscribe([topic])
        connection.flush()
        remark(f"Listening to {topic} for {format_duration(seconds)}.")
        end = time.monotonic() + seconds
        with suppress(KeyboardInterrupt), progress("Listening") as advance:
            while connection.is_open and (left := end - time.monotonic()) > 0:
                connection.wait(min(left, 0.2))
                for message in connection.read():
                    survey.add(message, time.time())
                connection.acknowledge()
                advance(1 - left / seconds)
        if not connection.is_open:
            remark(f"The listening ended early: {connection.end_reason}.")
    finally:
        connection.close()
    return survey
