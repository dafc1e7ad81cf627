"""The users file: a line for each user, as `name:role:hash`."""

import hashlib
import hmac
import os
import re
import secrets
import shutil
import tempfile
from dataclasses import dataclass, field
from pathlib import Path

from agent.core.errors import InputError, quoted

ROLES = ("viewer", "operator")
SHORTEST_PASSWORD = 8
_NAME = r"\w(?:[\w.@ -]{0,62}\w)?"
_LINE = re.compile(rf"({_NAME}):({'|'.join(ROLES)}):scrypt\$([0-9a-f]{{32}})\$([0-9a-f]{{64}})")


@dataclass(frozen=True)
class User:
    name: str
    role: str
    salt: bytes = field(repr=False)
    digest: bytes = field(repr=False)

    def has_password(self, password: str) -> bool:
        return hmac.compare_digest(_hash(password, self.salt), self.digest)


NOBODY = User("", "viewer", bytes(16), bytes(32))
"""Checked in place of an unknown user, so that the time taken does not tell which names exist."""


def read_users(path: Path) -> dict[str, User]:
    users = {}
    for number, line in enumerate(_lines(path), 1):
        if match := _LINE.fullmatch(line.strip()):
            name, role, salt, digest = match.groups()
            users[name] = User(name, role, bytes.fromhex(salt), bytes.fromhex(digest))
        elif line.strip() and not line.startswith("#"):
            problem = "is not name:role:hash; remove the line, and run navaid-agent adduser"
            raise InputError(problem, file=path, line=number)
    return users


def add_user(path: Path, name: str, role: str, password: str) -> bool:
    """Add a user, or replace the one of that name. True if the user is new."""
    if not re.fullmatch(_NAME, name):
        raise InputError(
            f"{quoted(name)} cannot be a user's name; use up to 64 letters, digits, spaces "
            "and _ . @ -, with a letter or digit at each end"
        )
    if len(password) < SHORTEST_PASSWORD:
        raise InputError(f"the password is too short; give {SHORTEST_PASSWORD} characters or more")
    path = path.resolve()
    exists = path.exists()
    is_new = not exists or name not in read_users(path)
    kept = [line for line in (_lines(path) if exists else []) if not line.startswith(f"{name}:")]
    salt = secrets.token_bytes(16)
    kept.append(f"{name}:{role}:scrypt${salt.hex()}${_hash(password, salt).hex()}")
    with tempfile.NamedTemporaryFile("w", encoding="utf-8", dir=path.parent, delete=False) as file:
        file.write("\n".join(kept) + "\n")
        file.flush()
        os.fsync(file.fileno())
    if exists:
        shutil.copymode(path, file.name)
        shutil.chown(file.name, path.stat().st_uid, path.stat().st_gid)
    Path(file.name).replace(path)
    return is_new


def _lines(path: Path) -> list[str]:
    try:
        return path.read_text(encoding="utf-8-sig", errors="replace").splitlines()
    except OSError as error:
        problem = f"cannot be read: {error.strerror}; navaid-agent adduser makes it"
        raise InputError(problem, file=path) from None


def _hash(password: str, salt: bytes) -> bytes:
    # Of OWASP's equivalent settings for scrypt, one that takes only 8 MB.
    return hashlib.scrypt(
        password.encode(errors="replace"), salt=salt, n=2**13, r=8, p=10, dklen=32
    )
