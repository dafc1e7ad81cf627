"""A forecast in words and figures, for the `wear` alarm and for `forecast`."""

import math
from collections.abc import Mapping

from agent.core.durations import HOUR, format_duration
from agent.core.events import Json
from agent.core.stamps import format_stamp
from agent.core.text import percent
from agent.detect.wear.spec import WearSpec


def amount(size: float, unit: str | None) -> str:
    """A length of life, to three digits."""
    return f"{float(f'{size:.3g}'):,.12g} {unit or ''}".rstrip()


def life_text(remaining: Mapping[str, float], known_for: float, unit: str | None) -> str:
    """Quantiles of the life left. An infinite one is past `known_for`, the fleet's last age."""
    soon, likely, late = (remaining[key] for key in ("p05", "p50", "p95"))
    unknown = f"over {amount(max(known_for, 0), unit)}"
    if math.isinf(soon):
        return unknown
    if late == 0:
        return "none"
    if math.isinf(likely):
        return f"probably {unknown} (at least {amount(soon, unit)})"
    end = unknown if math.isinf(late) else amount(late, unit)
    return f"{amount(likely, unit)} ({amount(soon, None)} to {end})"


def limits_text(lower: float, upper: float) -> str:
    if math.isfinite(lower) and math.isfinite(upper):
        return f"between {lower:.13g} and {upper:.13g}"
    return f"above {lower:.13g}" if math.isfinite(lower) else f"below {upper:.13g}"


def horizon_text(spec: WearSpec) -> str:
    return format_duration(spec.horizon) if spec.horizon else amount(spec.horizon_age, "cycles")


def alarm_details(spec: WearSpec, state: Json, safe_age: float, born: float | None) -> Json:
    """From the detector's state. `born` is when a unit that ages by the clock was new."""
    seconds, life = spec.age_seconds, state["remaining_life"]
    is_dated = born is not None and math.isfinite(safe_age)
    return {
        "probability_within": state["statistic"],
        **{key: state[key] for key in ("statistic", "threshold", "value", "age", "time_unit")},
        "horizon": spec.horizon_age,
        "remaining_life": life,
        "hours_to_limit": seconds and {key: left * seconds / HOUR for key, left in life.items()},
        "safe_age": safe_age,
        "safe_until": format_stamp(round((born or 0) + safe_age * (seconds or 0)))
        if is_dated
        else None,
        "warnings": state["warnings"],
    }


def alarm_text(name: str, spec: WearSpec, details: Json, last_age: float) -> str:
    lower, upper = spec.limits.bounds
    value, life = details["value"], details["remaining_life"]
    if not lower <= value <= upper and life["p95"] == 0:
        return f"{name} is worn out: it reads {value:.10g} and must be {limits_text(lower, upper)}"
    left = life_text(life, last_age - details["age"], details["time_unit"])
    return f"{name} is wearing: {_chance(spec, details)}; life left {left}"


def recovery_text(name: str, spec: WearSpec, details: Json) -> str:
    return f"{name} is no longer at risk from wear: {_chance(spec, details)}"


def _chance(spec: WearSpec, details: Json) -> str:
    return (
        f"it read {details['value']:.10g}, and stays {limits_text(*spec.limits.bounds)} for "
        f"{horizon_text(spec)} more with probability {percent(details['probability_within'])}"
    )
