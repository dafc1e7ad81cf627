"""Sending a command to the running agent through the broker, and waiting for its reply."""

import json
import time
import uuid

from agent.core.durations import format_duration
from agent.core.errors import AgentError
from agent.core.events import Json
from agent.mqtt.connect import connect
from agent.mqtt.connection import Connection, Login, to_payload
from agent.mqtt.credentials import load_credentials
from agent.mqtt.topics import Topics
from agent.payloads.parse import parse_payload
from agent.spec.services import MqttSpec


def send_command(mqtt: MqttSpec, topics: Topics, command: Json, wait_seconds: float) -> Json:
    """The command keeps its own `id` if it has one, so that sending it again is safe."""
    id_ = str(command.get("id") or uuid.uuid4().hex)
    # A client id of its own: the agent's would throw the agent off the broker.
    client_id = f"navaid{uuid.uuid4().hex[:16]}"
    cure = f"use --username and --password-file of someone who may write {topics.commands}"
    connection = connect(Login(mqtt.address, load_credentials(mqtt), client_id, cure=cure))
    try:
        answers: list[str | None] = []
        connection.subscribe([topics.replies])
        connection.publish(topics.commands, to_payload(command | {"id": id_}), then=answers.append)
        deadline = time.monotonic() + wait_seconds
        while connection.is_open and time.monotonic() < deadline and not any(answers):
            connection.wait(0.1)
            if reply := _find_reply(connection, id_):
                return reply
    finally:
        connection.close()
    if not answers:
        raise AgentError("the broker did not confirm the command; look at status before resending")
    if answers[0]:
        raise AgentError(f"the broker refused the command ({answers[0]}); {cure}")
    raise AgentError(
        f"the agent did not reply in {format_duration(wait_seconds)}; if it is stopped or busy, "
        "the broker holds the command for it"
    )


def _find_reply(connection: Connection, id_: str) -> Json | None:
    messages = connection.read()
    connection.acknowledge()
    replies = (parse_payload(m.payload) for m in messages if json.dumps(id_).encode() in m.payload)
    return next((r for r in replies if isinstance(r, dict) and r.get("id") == id_), None)
