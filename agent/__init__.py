"""A condition monitor for radio navigation aids.

The names in `__all__` are the public API. Every module under `agent` is private and may change.
"""

import importlib
from typing import TYPE_CHECKING

__version__ = "0.2.0"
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

if TYPE_CHECKING:
    from agent._api import (
        Event,
        Failure,
        InputError,
        Inspection,
        Reading,
        Replay,
        load_site,
        replay,
    )
else:

    def __getattr__(name: str) -> object:
        # On first use, because `run` must set numpy's thread count before numpy is imported.
        if name not in __all__:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(importlib.import_module("agent._api"), name)
