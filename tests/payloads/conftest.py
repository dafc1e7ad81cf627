import json

import pytest

from agent.core.errors import InputError
from agent.core.inputs import BadQuality, Decoded, SetupWarning
from agent.core.message import Message
from agent.payloads.reader import MessageReader
from agent.spec.source import FailureSource, ReadingSource


class Source:
    """One source behind a reader. `send` gives the inputs of a message, and notes the rest."""

    arrival = 1_800_000_000.0

    def __init__(self, model, **keys):
        self.spec = model(**{"kind": "any", "topic": "t"} | keys)
        self._reader = MessageReader([("source", self.spec)], lambda topic: False)
        self.bad, self.errors, self.warnings = 0, [], {}

    def send(self, payload, topic=None, **flags):
        text = payload if isinstance(payload, str | bytes) else json.dumps(payload)
        data = text.encode() if isinstance(text, str) else text
        message = Message(topic or self.spec.topic, data, **flags)
        results = [result for _, result in self._reader.read(message, self.arrival)]
        self.bad += sum(isinstance(result, BadQuality) for result in results)
        self.errors += [str(result) for result in results if isinstance(result, InputError)]
        self.warnings |= dict(result for result in results if isinstance(result, SetupWarning))
        self.warnings = {name: text for name, text in self.warnings.items() if text}
        return [result for result in results if isinstance(result, Decoded)]

    def items(self, payload, topic=None, **flags):
        return [decoded.item for decoded in self.send(payload, topic, **flags)]

    def values(self, payload, topic=None):
        return [item.value for item in self.items(payload, topic)]


@pytest.fixture(scope="session")
def readings():
    return lambda **keys: Source(ReadingSource, **keys)


@pytest.fixture(scope="session")
def failures():
    return lambda **keys: Source(FailureSource, **keys)
