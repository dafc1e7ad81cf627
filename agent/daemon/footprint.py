"""Keeping the daemon's libraries small in memory."""

import os
import sys


def keep_imports_small() -> None:
    """Call this before numpy and sqlite-utils are imported. It holds for the whole process."""
    # The detectors' arrays are small, and a thread for each core would only take memory.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # sqlite-utils imports pandas wherever that is installed, which doubles our memory.
    sys.modules.setdefault("pandas", None)  # type: ignore[arg-type]
