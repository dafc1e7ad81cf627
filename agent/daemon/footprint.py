"""Keeping down what the daemon's libraries cost, in memory and in pauses."""

import gc
import os
import sys


def keep_imports_small() -> None:
    """Call this before numpy and sqlite-utils are imported. It holds for the whole process."""
    # The detectors' arrays are small, and a thread for each core would only take memory.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # sqlite-utils imports pandas wherever that is installed, which doubles our memory.
    sys.modules.setdefault("pandas", None)  # type: ignore[arg-type]


def keep_pauses_short() -> None:
    """Exempt all that is loaded by now from garbage collection.

    Each full collection would walk through every library, and hold up an alarm for tens of ms.
    """
    gc.collect()
    gc.freeze()
