"""One agent to a store. The kernel releases the lock however the agent ends."""

import fcntl
import os
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from agent.errors import AgentError

_ATTEMPTS = 20
_PAUSE_SECONDS = 0.05


@contextmanager
def exclusive_use(store: Path) -> Iterator[None]:
    try:
        store.parent.mkdir(parents=True, exist_ok=True)
        descriptor = os.open(_lock_path(store), os.O_RDONLY | os.O_CREAT, 0o644)
    except OSError as error:
        raise AgentError(
            f"cannot keep a store at {store}: {error.strerror}; "
            "set store.path to a place where the agent may write"
        ) from None
    try:
        # `is_in_use` holds the lock for an instant, so one refusal proves nothing.
        for _ in range(_ATTEMPTS):
            if _try_lock(descriptor, fcntl.LOCK_EX):
                break
            time.sleep(_PAUSE_SECONDS)
        else:
            raise AgentError(
                f"another agent is already running on {store}; stop it, or set another store.path"
            )
        yield
    finally:
        os.close(descriptor)


def is_in_use(store: Path) -> bool:
    try:
        with _lock_path(store).open("rb") as file:
            return not _try_lock(file.fileno(), fcntl.LOCK_SH)
    except FileNotFoundError:
        return False


def _lock_path(store: Path) -> Path:
    # Not the store itself: closing any descriptor of that would drop SQLite's own locks.
    return Path(f"{store.resolve()}.lock")


def _try_lock(descriptor: int, mode: int) -> bool:
    try:
        fcntl.flock(descriptor, mode | fcntl.LOCK_NB)
    except BlockingIOError:
        return False
    return True
