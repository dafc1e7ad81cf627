"""Overheard messages, split into records and sorted by topic and shape."""

import re
from collections import defaultdict
from collections.abc import Iterator
from typing import Any, NamedTuple

from agent.core.errors import InputError
from agent.core.message import Message
from agent.payloads.diagnosis import is_senml, is_sparkplug
from agent.payloads.line_protocol import is_line_protocol
from agent.payloads.parse import parse_payload
from agent.payloads.paths import leaves
from agent.payloads.records import splitter
from agent.spec.matching import is_path

MOST_TOPICS = 2000
_MESSAGES_A_TOPIC = 1000
_BYTES_KEPT = 8 * 2**20
"""After so many, only the first few messages of each topic are kept, up to as much again."""
_FEW_MESSAGES = 3
_NO_SENSOR = re.compile(r"navaid/.*|.*/config|(?:.*/)?(?:discovery|bridge)/.*")


class Shape(NamedTuple):
    """Where some records are found: the keys `topic`, `format` and `records` of a detector."""

    topic: str
    format: str
    records: str | None


class Heard(NamedTuple):
    """One record, with the message that it came in."""

    record: Any
    document: Any
    number: int
    """Counts the messages of its topic."""
    arrived: float | None
    """None for a retained message, whose age is unknown."""


class Survey:
    """Collects the records of the messages that it is given, within bounded memory."""

    def __init__(self) -> None:
        self.records: dict[Shape, list[Heard]] = defaultdict(list)
        self.topics: dict[str, int] = {}
        """How many messages of each topic were kept."""
        self.unreadable: dict[str, str] = {}
        """Why a topic's messages cannot be read."""
        self.is_full = False
        """Whether some topics were left out, for want of room."""
        self._bytes = 0

    def add(self, message: Message, arrived: float) -> None:
        topic, number = message.topic, self.topics.get(message.topic, 0)
        if _NO_SENSOR.fullmatch(topic) or not is_writable(topic, 1000) or not message.payload:
            return
        if self._bytes > 2 * _BYTES_KEPT or (not number and len(self.topics) >= MOST_TOPICS):
            self.is_full |= not number
            return
        if number >= (_MESSAGES_A_TOPIC if self._bytes < _BYTES_KEPT else _FEW_MESSAGES):
            return
        self.topics[topic] = number + 1
        try:
            if is_sparkplug(topic):
                raise InputError("it is Sparkplug B, which is not read")
            document = parse_payload(message.payload)
            self._bytes += len(message.payload)
            for shape in _shapes(topic, document):
                self.records[shape] += [
                    Heard(record, document, number, None if message.retained else arrived)
                    for record in splitter(shape.format, shape.records)(document)[0]
                ]
        except InputError as error:
            self.unreadable[topic] = error.problem


def is_writable(text: str, longest: int = 200) -> bool:
    """Whether a site file can hold this text."""
    return 0 < len(text) <= longest and text.isprintable() and "\ufffd" not in text


def _shapes(topic: str, document: Any) -> Iterator[Shape]:
    if is_senml(document):
        yield Shape(topic, "senml", None)
    elif is_line_protocol(document):
        yield Shape(topic, "influx", None)
    else:
        yield Shape(topic, "json", None)
        for path, array in leaves(document):
            has_records = type(array) is list and array and type(array[0]) is dict
            if has_records and (array is document or (is_path(path) and is_writable(path))):
                yield Shape(topic, "json", path or ".")
