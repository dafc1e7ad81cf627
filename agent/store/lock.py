"""One agent to a store. The kernel releases the locks however the agent ends.

A second lock is held while the store cannot be written. It tells `status` what the store cannot.
"""

import fcntl
import os
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

from agent.core.errors import AgentError

_IN_USE, _FAILING = "lock", "fault-lock"
_ATTEMPTS = 20
_PAUSE_SECONDS = 0.05


@contextmanager
def exclusive_use(store: Path) -> Iterator[Callable[[bool], None]]:
    """Gives the function by which the agent says, again and again, whether the store fails."""

    def show_failing(failing: bool) -> None:
        _try_lock(fault, fcntl.LOCK_EX if failing else fcntl.LOCK_UN)

    with ExitStack() as stack:
        use, fault = (_open(store, name, stack) for name in (_IN_USE, _FAILING))
        # `is_in_use` holds the lock for an instant, so one refusal proves nothing.
        for _ in range(_ATTEMPTS):
            if _try_lock(use, fcntl.LOCK_EX):
                break
            time.sleep(_PAUSE_SECONDS)
        else:
            raise AgentError(
                f"another agent is already running on {store}; stop it, or set another store.path"
            )
        yield show_failing


def is_in_use(store: Path) -> bool:
    return _is_held(_lock_path(store, _IN_USE))


def is_failing(store: Path) -> bool:
    return _is_held(_lock_path(store, _FAILING))


def _open(store: Path, name: str, stack: ExitStack) -> int:
    try:
        store.parent.mkdir(parents=True, exist_ok=True)
        descriptor = os.open(_lock_path(store, name), os.O_RDONLY | os.O_CREAT, 0o644)
    except OSError as error:
        raise AgentError(
            f"cannot keep a store at {store}: {error.strerror}; "
            "set store.path to a place where the agent may write"
        ) from None
    stack.callback(os.close, descriptor)
    return descriptor


def _is_held(path: Path) -> bool:
    try:
        with path.open("rb") as file:
            return not _try_lock(file.fileno(), fcntl.LOCK_SH)
    except FileNotFoundError:
        return False


def _lock_path(store: Path, name: str) -> Path:
    # Not the store itself: closing any descriptor of that would drop SQLite's own locks.
    return Path(f"{store.resolve()}.{name}")


def _try_lock(descriptor: int, mode: int) -> bool:
    try:
        fcntl.flock(descriptor, mode | fcntl.LOCK_NB)
    except BlockingIOError:
        return False
    return True
