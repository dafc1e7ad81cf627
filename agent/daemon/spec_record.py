"""Whether a detector's stored state still fits its spec."""

from typing import Any

from agent.detect.contract import Json
from agent.spec.site import DetectorSpec

_SOURCE_KEYS = {"topic", "time", "timezone", "value", "age"}
_FREE_KEYS = {
    "drift": {"limits", "nominal", "maintenance_time", "risk_threshold", "stale_after"},
    "wear": {"limits", "horizon", "horizon_cycles", "min_probability", "stale_after"},
}
"""Those that each kind's `restore` allows to differ."""


def spec_record(spec: DetectorSpec, *, without_defaults: bool = False) -> Json:
    """The part of a spec that the detector's state depends on."""
    free = _SOURCE_KEYS | _FREE_KEYS.get(spec.kind, set())
    record = spec.model_dump(mode="json", exclude=free, exclude_defaults=without_defaults)
    if record.get("status"):
        record["status"].pop("field", None)
    return record


def fits(record: Json, spec: DetectorSpec) -> bool:
    """A key that `record` lacks, because a later release added it, fits while at its default."""
    given = spec_record(spec, without_defaults=True)
    return _is_within(record, spec_record(spec)) and _is_within(given, record)


def _is_within(part: Any, whole: Any) -> bool:
    if isinstance(part, dict) and isinstance(whole, dict):
        return all(key in whole and _is_within(item, whole[key]) for key, item in part.items())
    return bool(part == whole)
