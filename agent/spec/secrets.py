"""Reading a secret that the site file names. No error here shows what the file holds."""

import codecs
import os
from pathlib import Path

from agent.core.errors import InputError

_LARGEST_BYTES = 65_536


def read_secret(path: Path, key: str) -> str:
    """The first line of the file or, if that cannot be read, of the systemd credential of its name.

    `key` is the place in the site file, for errors.
    """
    folder = os.environ.get("CREDENTIALS_DIRECTORY")
    if folder and not os.access(path, os.R_OK) and Path(folder, path.name).exists():
        path = Path(folder, path.name)
    try:
        with path.open("rb") as file:
            content = file.read(_LARGEST_BYTES)
        is_utf16 = content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
        lines = content.decode("utf-16" if is_utf16 else "utf-8-sig").splitlines()
    except OSError as error:
        cure = f"make it readable, or give the service a systemd credential named {path.name}"
        raise InputError(f"cannot read {path}: {error.strerror}; {cure}", key=key) from None
    except UnicodeDecodeError:
        raise InputError(f"{path} is not text; save it as UTF-8", key=key) from None
    if not lines or not lines[0].strip():
        raise InputError(f"put the secret on the first line of {path}", key=key)
    return lines[0]
