"""The kinds of detector. This is the only place that lists them."""

from agent.core.errors import AgentError, quoted
from agent.core.events import AlarmName
from agent.detect.drift.kind import DRIFT
from agent.detect.failure_rate.kind import FAILURE_RATE
from agent.detect.kind import Kind
from agent.detect.wear.kind import WEAR

KINDS: list[Kind] = [
    FAILURE_RATE,
    DRIFT,
    WEAR,
]


def kind_named(name: str) -> Kind:
    """Specs are checked when they are read, so an unknown name comes from a store."""
    for kind in KINDS:
        if kind.name == name:
            return kind
    raise AgentError(
        f"this release has no kind of detector {quoted(name)}; "
        "run the release that wrote the store, or set another store.path"
    )


def alarm_names() -> list[AlarmName]:
    return list(dict.fromkeys(name for kind in KINDS for name in kind.alarms))
