"""Signs in a message that a detector is set up wrongly, each put with the key that mends it."""

import re
from collections.abc import Iterable, Iterator
from itertools import islice
from typing import Any

from agent.core.errors import InputError
from agent.core.stamps import parse_stamp
from agent.core.text import listed, shown
from agent.payloads.line_protocol import is_line_protocol
from agent.payloads.paths import finder, leaves
from agent.spec.matching import is_path
from agent.spec.source import SPARKPLUG_REFUSAL, FailureSource, SourceSpec, ValueSource

NO_STAMP = "arrival"
"""As the value of `time`, it says that the time of arrival is wanted."""
_STAMP_NAME = re.compile(
    r"(?:.*[._ -])?(?:t|ts|dt|utc|epoch|date|when|at)|.*(?:time|stamp|last_?(?:seen|updated?)).*",
    re.IGNORECASE,
)
_NOT_THE_READINGS_TIME = re.compile(r"start|boot|build|since|up_?time|expir|next", re.IGNORECASE)
_PLAUSIBLE_STAMPS = (parse_stamp("2000-01-01"), parse_stamp("2100-01-01"))
_INDEX = re.compile(r"\[([0-9]{1,6})\]|(?:^|\.)([0-9]{1,6})(?=[.\[]|$)")
_LEAVES_SEARCHED = 2000


def is_stamp(path: str, value: Any) -> bool:
    """Whether a key is named like a time stamp, and holds one of this century."""
    if not (is_path(path) and _STAMP_NAME.fullmatch(path)):
        return False
    try:
        return _PLAUSIBLE_STAMPS[0] <= parse_stamp(value) < _PLAUSIBLE_STAMPS[1]
    except InputError:
        return False


def stamp_paths(node: Any) -> list[str]:
    """The paths in a record that could be its stamp, the outermost first."""
    found = (
        path for path, value in islice(leaves(node), _LEAVES_SEARCHED) if is_stamp(path, value)
    )
    likely = (path for path in found if not _NOT_THE_READINGS_TIME.search(path.rpartition(".")[2]))
    return sorted(likely, key=lambda path: path.count("."))


def signal_path(spec: SourceSpec) -> str:
    """The path of the value or the state. A plain failure has none."""
    if isinstance(spec, FailureSource):
        return spec.status.field if spec.status else ""
    return spec.value if isinstance(spec, ValueSource) else ""


def unread_stamp(spec: SourceSpec, record: Any, message: Any) -> str | None:
    """The warning for a record in which `time` found nothing."""
    if spec.time == NO_STAMP:
        return None
    # A stamp beside the value, as in `values[0].t`, goes before one further out.
    beside = signal_path(spec).rpartition(".")[0]
    found = [f"{beside}.{path}" for path in stamp_paths(finder(beside)(record, None)) if beside]
    found += stamp_paths(record) + stamp_paths(message)
    if not found:
        return None
    return (
        f"no message has had a stamp at {shown(spec.time)}, so the time of arrival counts, but "
        f"{shown(found[0])} looks like one; set time: {shown(found[0])}, or time: {NO_STAMP}"
    )


def indexed_arrays(spec: SourceSpec) -> Iterator[tuple[str, int]]:
    """The path of each array of which the source may read one member, and the member's index."""
    if spec.format == "json" and spec.records is None:
        path = signal_path(spec) or spec.time
        for found in _INDEX.finditer(path):
            yield path[: found.start()], int(found[1] or found[2])


def unread_records(path: str, array: Any, indices_read: set[int]) -> str | None:
    """The warning for an array of records of which the detectors read only some, by position."""
    if type(array) is not list or len(array) < 2 or type(array[0]) is not dict:
        return None
    if indices_read.issuperset(range(len(array))):
        return None
    cure = f"records: {shown(path) or '.'}, with paths that start inside a record,"
    return (
        f"{shown(path) or 'the payload'} is an array of several records, and the rest of it is "
        f"unread; set {'format: senml' if is_senml(array) else cure} and choose records with where"
    )


def unmatched_where(spec: SourceSpec, path: str, seen: Iterable[str]) -> str:
    """The warning for a `where` that has matched nothing. `seen` are the values at `path`."""
    values = sorted(filter(None, seen))
    found = f"has been {listed(values, 5)}" if values else "is in none of them"
    conditions = ", ".join(f"{key}: {' or '.join(any_of)}" for key, any_of in spec.where.items())
    return f"no record has matched where ({conditions[:200]}): {shown(path)} {found}; correct where"


def is_senml(document: Any) -> bool:
    if type(document) is not list or not all(type(record) is dict for record in document):
        return False
    return any("v" in r for r in document) and any("n" in r or "bn" in r for r in document)


def is_sparkplug(topic: str) -> bool:
    return topic.startswith("spBv1.0/") and not topic.startswith("spBv1.0/STATE/")


def with_cure(error: InputError, spec: SourceSpec, topic: str, document: Any) -> InputError:
    """The error of a rejected message, with the key for its shape where that can be told."""
    if is_sparkplug(topic) and type(document) is str:
        return InputError(SPARKPLUG_REFUSAL)
    if spec.format != "json" or spec.records:
        return error
    if is_line_protocol(document):
        return InputError(f"{error}; for line protocol, set format: influx")
    if type(document) is list:
        cure = "SenML, set format: senml" if is_senml(document) else "an array, set records: ."
        return InputError(f"{error}; for {cure}")
    return error
