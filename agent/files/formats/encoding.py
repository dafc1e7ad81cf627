"""Which encoding a text file is in, judged from all of it."""

import codecs
import re
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import chain
from pathlib import Path

from agent.core.errors import InputError, quoted

LONGEST_LINE_CHARACTERS = 1024 * 1024
_CHUNK_BYTES = 64 * 1024

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_OTHER_FORMATS = {
    b"\x1f\x8b": "compressed; unpack it, or pipe it in through zcat",
    b"%PDF-": "a PDF; export the table as CSV or .xlsx",
    b"SQLite format 3": "a database; get a table from it with `navaid-agent export`",
}
# Cyrillic words are made wholly of bytes above 127; in Western ones these stand among ASCII.
_CYRILLIC = re.compile(rb"(?<![A-Za-z])[\xc0-\xff\xa5\xa8\xaa\xaf\xb2-\xb4\xb8\xba\xbf]{3,}")
_WESTERN = re.compile(rb"[A-Za-z]{2}[\xc0-\xff]|[\xc0-\xff][a-z]{2}|[A-Za-z][\xc0-\xff][A-Za-z]")
_UTF8_LETTERS = re.compile(rb"(?:[\xd0\xd1][\x80-\xbf]){3}|[A-Za-z]\xc3[\x80-\xbf]|\xef\xbf\xbd")
_SINGLE_BYTE = ("cp1251", "cp1252")
_DOUBLE_BYTE = ("gb18030", "cp949", "cp932", "big5")
_FEWEST_TELLING_BYTES = 8
_NOT_FOR_FILES = ("punycode", "raw-unicode-escape", "unicode-escape", "utf-7")
_SAME_IN_BOTH = frozenset("\xa0¤¦§©«¬\xad®°±µ¶·»‚„…†‡‰‹‘’“”•–—™›")


@dataclass(frozen=True)
class Encoding:
    """A text encoding, and how sure it is."""

    name: str = "utf-8"
    guessed: bool = False
    """A code page, which a file never states."""
    doubtful: bool = False
    """The words in the file do not tell one code page from the other."""

    def matters_to(self, text: str) -> bool:
        """Whether another guess would have given other text."""
        return self.guessed and not all(c.isascii() or c in _SAME_IN_BOTH for c in text)


def check_encoding_name(name: str) -> None:
    try:
        b"text".decode(name, errors="replace")
        known = codecs.lookup(name).name not in _NOT_FOR_FILES
    except (LookupError, ValueError):
        known = False
    if not known:
        raise InputError(
            f"{quoted(name)} is not an encoding; write one such as utf-8, cp1251 or cp1252"
        )


def find_encoding(path: Path, source: str, given: str | None) -> Encoding:
    """A byte-order mark decides, then `given`, then the content. Refuses what is not text."""
    head = next(_chunks(path), b"")
    for start, what in _OTHER_FORMATS.items():
        if head.startswith(start):
            raise InputError(f"is {what}", file=source)
    if given:
        check_encoding_name(given)
    stated = next((name for mark, name in _MARKS if head.startswith(mark)), given) or _wide(head)
    if not stated and len(re.findall(rb"[\x01-\x08\x0e-\x19]", head)) > 2 + len(head) // 100:
        raise InputError("is not text; save the table as CSV or .xlsx", file=source)
    is_valid = _read_through(path, stated or "utf-8", source)
    # A broken letter, as where a note was cut to length, is an error only if its cell is used.
    if stated or is_valid or any(map(_UTF8_LETTERS.search, _chunks(path))):
        return Encoding(stated or "utf-8")
    return _code_page(path)


def _chunks(path: Path) -> Iterator[bytes]:
    with path.open("rb") as file:
        while chunk := file.read(_CHUNK_BYTES):
            yield chunk


def _wide(head: bytes) -> str | None:
    """UTF-16 without a mark shows in the zero byte that goes with each digit and separator."""
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if odd > 4 * even + len(head) // 20:
        return "utf-16-le"
    return "utf-16-be" if even > 4 * odd + len(head) // 20 else None


def _read_through(path: Path, name: str, source: str) -> bool:
    """Whether all of it decodes. Refuses an endless line, which the csv module would read whole."""
    decoder = codecs.getincrementaldecoder(name)(errors="replace")
    is_valid, unbroken = True, 0
    for chunk in chain(_chunks(path), [b""]):
        try:
            text = decoder.decode(chunk, final=not chunk)
        except UnicodeError:
            raise InputError(f"is not in {name}; leave out --encoding", file=source) from None
        is_valid = is_valid and "\ufffd" not in text
        last_break = max(text.rfind("\n"), text.rfind("\r"))
        unbroken = unbroken + len(text) if last_break < 0 else len(text) - last_break
        if unbroken > LONGEST_LINE_CHARACTERS:
            raise InputError("has a line longer than 1 MiB; is it a table?", file=source)
    return is_valid


def _code_page(path: Path) -> Encoding:
    cyrillic, western, sample = 0, 0, b""
    for chunk in _chunks(path):
        if not chunk.isascii():
            cyrillic += len(_CYRILLIC.findall(chunk))
            western += len(_WESTERN.findall(chunk))
            if len(sample) < _CHUNK_BYTES:
                # The first and last lines of a chunk may be cut within a letter.
                lines = chunk.splitlines(keepends=True)
                whole = lines if path.stat().st_size == len(chunk) else lines[bool(sample) : -1]
                sample += b"".join(line for line in whole if not line.isascii())
    east_asian, is_sure = _east_asian(sample)
    if is_sure:
        return Encoding(east_asian, guessed=True)
    doubtful = bool(east_asian) or max(cyrillic, western) <= 3 * min(cyrillic, western)
    return Encoding("cp1251" if cyrillic > western else "cp1252", guessed=True, doubtful=doubtful)


def _east_asian(sample: bytes) -> tuple[str, bool]:
    """The code page of two bytes a letter that the text may be in, and whether it surely is.

    chardet needs several words, so it does not choose between Cyrillic and Western, where one does.
    """
    runs = [len(run) for run in re.findall(rb"[\x80-\xff]+", sample)]
    if 2 * runs.count(1) >= len(runs):
        return "", False
    import chardet

    best, *others = chardet.detect_all(
        sample, ignore_threshold=True, include_encodings=_SINGLE_BYTE + _DOUBLE_BYTE
    )
    name = codecs.lookup(best["encoding"] or "cp1252").name
    if name in _SINGLE_BYTE:
        return "", False
    is_clear = all(best["confidence"] > 1.5 * other["confidence"] for other in others)
    return name, is_clear and sum(runs) > _FEWEST_TELLING_BYTES
