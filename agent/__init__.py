"""A condition monitor for radio navigation aids.

These names are the public API. Every module under `agent` is private and may change.
"""

from agent.detect.events import Event
from agent.detect.history import Replay, replay
from agent.detect.inputs import Failure, Inspection, Reading
from agent.detect.site import load_site
from agent.errors import InputError

__version__ = "0.1.0"
__all__ = [
    "Event",
    "Failure",
    "InputError",
    "Inspection",
    "Reading",
    "Replay",
    "load_site",
    "replay",
]
