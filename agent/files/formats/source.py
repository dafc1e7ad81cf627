"""A source of bytes as a file that can be read again and again, even if it is a pipe."""

import atexit
import os
import stat
import sys
import tempfile
from pathlib import Path
from typing import BinaryIO
from weakref import WeakKeyDictionary

from agent.core.errors import InputError

LARGEST_PIPE_BYTES = 2 * 1024**3
_CHUNK_BYTES = 1024 * 1024

_stdin_copies: WeakKeyDictionary[object, Path] = WeakKeyDictionary()
_pipe_copies: dict[tuple[str, int], Path] = {}


def source_name(source: str | Path) -> str:
    """The source as messages name it."""
    return "standard input" if str(source) == "-" else str(source)


def rereadable(source: str | Path) -> Path:
    """The file itself, or a temporary copy of a pipe that lasts until the program ends."""
    name = source_name(source)
    if str(source) == "-":
        if sys.stdin is None or sys.stdin.isatty():
            raise InputError("nothing is piped in; name a file, or pipe one in", file=name)
        if sys.stdin not in _stdin_copies:
            _stdin_copies[sys.stdin] = _copy(sys.stdin.buffer, name)
        return _stdin_copies[sys.stdin]
    try:
        status = os.stat(source)
        pipe = (name, status.st_ino)
        if pipe not in _pipe_copies:
            with open(source, "rb") as stream:
                if stat.S_ISREG(status.st_mode):
                    return Path(source)
                _pipe_copies[pipe] = _copy(stream, name)
    except InputError:
        raise
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", None) or error
        raise InputError(f"cannot be read: {reason}; check the path", file=name) from None
    return _pipe_copies[pipe]


def _copy(stream: BinaryIO, name: str) -> Path:
    with tempfile.NamedTemporaryFile(prefix="navaid-", delete=False) as copy:
        path = Path(copy.name)
        atexit.register(path.unlink, missing_ok=True)
        while chunk := stream.read(_CHUNK_BYTES):
            copy.write(chunk)
            if len(chunk) == _CHUNK_BYTES and b"\n" not in chunk and b"\r" not in chunk:
                raise InputError("has a line longer than 1 MiB; is it a table?", file=name)
            if copy.tell() > LARGEST_PIPE_BYTES:
                raise InputError("is over the limit of 2 GiB for a pipe; name a file", file=name)
    return path
