"""Whether a detector's stored state still fits its spec."""

from typing import Any

from agent.core.events import Json
from agent.detect.registry import kind_named
from agent.spec.source import SourceSpec

_SOURCE_KEYS = {
    *("topic", "format", "records", "where", "good", "time", "timezone", "empty", "max_instances"),
    *("value", "age", "ignore", "unit_label", "pause_when"),
}


def spec_record(spec: SourceSpec, *, without_defaults: bool = False) -> Json:
    """The part of a spec that the detector's state depends on."""
    free = _SOURCE_KEYS | kind_named(spec.kind).free_keys
    record = spec.model_dump(mode="json", exclude=free, exclude_defaults=without_defaults)
    for entry in (record.get("compensate") or {}).values():
        for key in _SOURCE_KEYS:
            entry.pop(key, None)
    if record.get("status"):
        record["status"].pop("field", None)
    return record


def fits(record: Json, spec: SourceSpec) -> bool:
    """A key that `record` lacks, because a later release added it, fits while at its default."""
    given = spec_record(spec, without_defaults=True)
    return _is_within(record, spec_record(spec)) and _is_within(given, record)


def has_same_signal(record: Json, spec: SourceSpec) -> bool:
    """Whether the inputs stored under `record` are all that a detector of `spec` would have had."""
    now, defaults = spec_record(spec), {"scale": 1.0, "offset": 0.0, "each": None}
    is_same = all(record.get(key, usual) == now.get(key, usual) for key, usual in defaults.items())
    return is_same and _is_within(now.get("compensate") or {}, record.get("compensate") or {})


def _is_within(part: Any, whole: Any) -> bool:
    if isinstance(part, dict) and isinstance(whole, dict):
        return all(key in whole and _is_within(item, whole[key]) for key, item in part.items())
    return bool(part == whole)
