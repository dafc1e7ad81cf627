"""The tables in the model's folder, and new ones from a paste or an upload."""

import itertools
import os
import re
from pathlib import Path, PurePosixPath

from agent.analysis.system.lifetimes.life_file import read_life_data
from agent.core.errors import AgentError, InputError, quoted
from agent.files.options import ReadOptions

LARGEST_UPLOAD_BYTES = 20 * 1024 * 1024
SUFFIXES = (".csv", ".tsv", ".txt", ".xlsx", ".xls", ".ods")
_MOST_LISTED = 500


def tables_in(folder: Path) -> list[str]:
    names = (path.name for path in folder.iterdir() if path.suffix.lower() in SUFFIXES)
    return sorted(name for name in names if name.isprintable())[:_MOST_LISTED]


def add_table(
    folder: Path, wanted: str, content: bytes, time_unit: str, options: ReadOptions
) -> str:
    """Gives the file's name. No file is replaced, and one that holds no lives is not kept."""
    given = PurePosixPath(wanted.replace("\\", "/"))
    if (suffix := given.suffix.lower()) not in SUFFIXES:
        raise InputError(f"{quoted(given.name)} is no table; give one of {', '.join(SUFFIXES)}")
    stem = re.sub(r"[^\w-]+", "_", given.stem).strip("_-")[:50] or "lives"
    try:
        for number in itertools.count(1):
            path = folder / (f"{stem}{suffix}" if number == 1 else f"{stem}-{number}{suffix}")
            if is_new := not os.path.lexists(path):
                with path.open("xb") as file:
                    file.write(content)
                    file.flush()
                    os.fsync(file.fileno())
            if is_new or _holds(path, content):
                break
    except OSError as error:
        raise AgentError(f"the data cannot be kept beside the model: {error.strerror}") from None
    try:
        read_life_data(path, time_unit, None, options)
    except InputError as error:
        if is_new:
            path.unlink()
        problem, line = error.problem, error.line
        raise InputError(
            problem if line else f"the table {problem}", line=line, key=error.key
        ) from None
    return path.name


def _holds(path: Path, content: bytes) -> bool:
    is_like = not path.is_symlink() and path.is_file() and path.stat().st_size == len(content)
    return is_like and path.read_bytes() == content
