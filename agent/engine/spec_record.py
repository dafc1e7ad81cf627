"""Whether a detector's stored state still fits its spec."""

from typing import Any

from agent.core.events import Json
from agent.detect.registry import kind_named
from agent.spec.source import SourceSpec

_SOURCE_KEYS = {
    *("topic", "format", "records", "where", "good", "time", "timezone", "empty", "max_instances"),
    *("value", "age", "ignore", "unit_label"),
}


def spec_record(spec: SourceSpec, *, without_defaults: bool = False) -> Json:
    """The part of a spec that the detector's state depends on."""
    free = _SOURCE_KEYS | kind_named(spec.kind).free_keys
    record = spec.model_dump(mode="json", exclude=free, exclude_defaults=without_defaults)
    if record.get("status"):
        record["status"].pop("field", None)
    return record


def fits(record: Json, spec: SourceSpec) -> bool:
    """A key that `record` lacks, because a later release added it, fits while at its default."""
    given = spec_record(spec, without_defaults=True)
    return _is_within(record, spec_record(spec)) and _is_within(given, record)


def _is_within(part: Any, whole: Any) -> bool:
    if isinstance(part, dict) and isinstance(whole, dict):
        return all(key in whole and _is_within(item, whole[key]) for key, item in part.items())
    return bool(part == whole)
