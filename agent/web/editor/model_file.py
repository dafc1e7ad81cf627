"""The model's file: read as a drawing, and saved whole or not at all, with its comments."""

import codecs
import hashlib
import os
import secrets
import shutil
import threading
from contextlib import suppress
from pathlib import Path

from agent.core.errors import AgentError, InputError
from agent.spec.document import load_document
from agent.spec.yaml_tree import LARGEST_FILE_BYTES, read_bytes, read_tree
from agent.web.editor.drawing import Drawing, Tree
from agent.web.editor.from_model import DrawableModel, drawing_of
from agent.web.editor.to_model import model_of, with_layout
from agent.web.editor.yaml_edit import edited, rewritten

_NEW_MODEL = b"# A model for navaid-agent system.\ntime_unit: h\n"
_VERSIONS_KEPT = 20
_MARKS = {
    codecs.BOM_UTF8: "utf-8",
    codecs.BOM_UTF16_LE: "utf-16-le",
    codecs.BOM_UTF16_BE: "utf-16-be",
}


class ChangedOnDiskError(AgentError):
    """The file is no longer the one that the page has opened."""


class ModelFile:
    """A version is a hash of the file's bytes. A page names the one that its drawing began from."""

    def __init__(self, path: Path) -> None:
        """Makes the file if there is none. Raises `InputError` if it cannot be drawn."""
        self.path, self.folder = path, path.absolute().parent
        self._versions: dict[str, bytes] = {}
        self._lock = threading.RLock()
        try:
            if not path.exists() or not path.stat().st_size:
                with path.open("ab") as file:
                    file.write(_NEW_MODEL)
        except OSError as error:
            problem = f"cannot be made: {error.strerror}; check its folder"
            raise InputError(problem, file=path) from None
        self.open()

    def open(self) -> tuple[Drawing, str]:
        raw = self._read()
        return drawing_of(load_document(self.path, DrawableModel, raw=raw).value), self._note(raw)

    def version(self) -> str:
        return _hash(self._read())

    def tree(self, drawing: Drawing, version: str) -> Tree:
        return model_of(drawing, self._parsed(self._bytes_of(version)))

    def content(self, drawing: Drawing, version: str) -> bytes:
        """What a save would write, in the encoding and with the line ends that the file has."""
        raw = self._bytes_of(version)
        old = self._parsed(raw)
        new = with_layout(model_of(drawing, old), drawing)
        mark = next((mark for mark in _MARKS if raw.startswith(mark)), b"")
        encoding = _MARKS[mark] if mark else _unmarked_encoding(raw)
        # A comment in a Windows code page goes back as the bytes that it came as.
        errors = "surrogateescape" if encoding == "utf-8" else "replace"
        text = raw.removeprefix(mark).decode(encoding, errors).removesuffix("\x1a")
        line_end = "\r\n" if "\r\n" in text else "\n"
        text = text.replace("\r\n", "\n").replace("\r", "\n")

        def encoded(changed: str) -> bytes:
            content = mark + changed.replace("\n", line_end).encode(encoding, errors)
            if len(content) > LARGEST_FILE_BYTES:
                raise InputError("the model would be larger than 1 MiB; use fewer elements")
            return content

        with suppress(InputError):
            if self._parsed(content := encoded(edited(text, old, new))) == new:
                return content
        # Some YAML cannot be changed in place. This keeps its values and comments, not its form.
        self._parsed(content := encoded(rewritten(text, new)))
        return content

    def save(self, drawing: Drawing, version: str) -> str:
        """Gives the new version. A link stays a link, and the file keeps its permissions."""
        target = self.path.resolve()
        spare = self.folder / f".{secrets.token_hex(8)}.tmp"
        with self._lock:
            content = self.content(drawing, version)
            try:
                with spare.open("xb") as file:
                    file.write(content)
                    file.flush()
                    os.fsync(file.fileno())
                if target.exists():
                    shutil.copymode(target, spare)
                    if self.version() != version:
                        raise ChangedOnDiskError(_changed(self.path))
                    if not os.access(target, os.W_OK):
                        raise PermissionError(0, "the file is read-only")
                spare.replace(target)
            except OSError as error:
                problem = f"{self.path.name} cannot be saved: {error.strerror}; it is as it was"
                raise AgentError(problem) from None
            finally:
                spare.unlink(missing_ok=True)
            return self._note(content)

    def _read(self) -> bytes:
        return read_bytes(self.path)

    def _note(self, raw: bytes) -> str:
        with self._lock:
            self._versions.pop(version := _hash(raw), None)
            self._versions[version] = raw
            if len(self._versions) > _VERSIONS_KEPT:
                del self._versions[next(iter(self._versions))]
        return version

    def _bytes_of(self, version: str) -> bytes:
        """For a version from before the editor was started again, the file as it is now."""
        return self._versions.get(version) or self._read()

    def _parsed(self, raw: bytes) -> Tree:
        tree, _ = read_tree(self.path, raw)
        if not isinstance(tree, dict):
            raise InputError("is not a model; it should hold keys and values", file=self.path)
        return tree


def _hash(raw: bytes) -> str:
    return hashlib.sha256(raw).hexdigest()[:32]


def _unmarked_encoding(raw: bytes) -> str:
    return "utf-8" if b"\0" not in raw[:2] else "utf-16-be" if raw[0] == 0 else "utf-16-le"


def _changed(path: Path) -> str:
    return f"{path.name} has been changed by something else since it was opened"
