"""From the bytes of a message to JSON values, within limits of size and nesting."""

import codecs
import hashlib
import json
import re
from array import array
from itertools import accumulate
from typing import Any

from pydantic_core import from_json

from agent.core.errors import InputError

LARGEST_PAYLOAD_BYTES = 256 * 1024
DEEPEST_NESTING = 32
LONGEST_LABEL = 100
MOST_RECORDS = 5000

_ESCAPE = re.compile(rb"\\.", re.DOTALL)
_NO_QUOTE_OR_BRACKET = bytes(set(range(256)) - set(b'"[]{}'))
_DEPTH_CHANGES = bytes.maketrans(b"[{]}", b"\x01\x01\xff\xff")


def parse_payload(payload: bytes) -> Any:
    """The JSON value of a payload, or its text when it is not JSON."""
    if len(payload) > 2 * DEEPEST_NESTING:
        _check_size(payload)
    try:
        return from_json(payload, cache_strings="keys")
    except ValueError:
        utf16 = payload.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
        # Firmware in C often sends the NUL that ends its string.
        text = payload.decode("utf-16" if utf16 else "utf-8-sig", "replace").strip("\0 \t\r\n")
    if utf16:
        _check_size(text.encode())
    try:
        return json.loads(text, strict=False)
    except ValueError:
        return text


def _check_size(payload: bytes) -> None:
    if len(payload) > LARGEST_PAYLOAD_BYTES:
        raise InputError(f"the payload is larger than {LARGEST_PAYLOAD_BYTES // 1024} KiB")
    if payload.count(b"[") + payload.count(b"{") > DEEPEST_NESTING:
        marks = _ESCAPE.sub(b"", payload).translate(_DEPTH_CHANGES, _NO_QUOTE_OR_BRACKET)
        outside_strings = b"".join(marks.split(b'"')[::2])
        if max(accumulate(array("b", outside_strings)), default=0) > DEEPEST_NESTING:
            raise InputError(f"the payload is nested more than {DEEPEST_NESTING} deep")


def check_count(records: int) -> None:
    if records > MOST_RECORDS:
        raise InputError(
            f"the message has more than {MOST_RECORDS:,} records; send smaller batches"
        )


def label(given: Any) -> str:
    """A JSON value as short, storable text. Long values that differ stay different."""
    if given is None:
        return ""
    if isinstance(given, float) and given.is_integer():
        given = int(given)
    text = given.strip() if isinstance(given, str) else json.dumps(given)
    if len(text) > LONGEST_LABEL or not text.isprintable():
        digest = hashlib.sha256(text.encode(errors="surrogatepass")).hexdigest()[:16]
        start = "".join(c if c.isprintable() else "\ufffd" for c in text[: LONGEST_LABEL - 17])
        return f"{start}~{digest}"
    return text
