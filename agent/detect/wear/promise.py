"""What a `wear` spec promises, and how well its model did on the fleet."""

from agent.core.durations import HOUR, format_duration
from agent.core.text import percent
from agent.detect.kind import Promise
from agent.detect.wear.spec import WearSpec
from agent.detect.wear.wording import horizon_text, limits_text


def promise(spec: WearSpec) -> Promise:
    saved, (lower, upper) = spec.saved, spec.limits.bounds
    first, last = saved.steps[0], saved.steps[-1]
    figures = {
        "threshold": spec.min_probability,
        "false_alarm_every_hours": None,
        "horizon_hours": spec.horizon and spec.horizon / HOUR,
        "model_digest": spec.model_digest,
        "model": saved.model_dump(exclude={"format", "steps"}) | {"last_age": last.age},
    }
    sentences = [
        f"It raises wear when the probability of staying {limits_text(lower, upper)} for "
        f"{horizon_text(spec)} more falls below {percent(spec.min_probability)}. That is a "
        "forecast, with no false-alarm interval.",
        f"The model has learned from {saved.units:,} units, up to age {last.age:,.7g} "
        f"{saved.time_unit}. On units left out, its 90 % band "
        f"covered {100 * saved.coverage:.0f} %.",
        f"The unit ages by the clock from {spec.since}, also between inspections."
        if spec.since
        else f"Each inspection gives the unit's age in {saved.time_unit}, as {spec.age}.",
    ]
    if spec.stale_after:
        quiet = format_duration(spec.stale_after)
        sentences.append(f"It raises stale after {quiet} without an inspection.")
    warnings = []
    if spec.horizon_age < (step := (last.age - first.age) / (len(saved.steps) - 1)):
        warnings.append(
            f"the horizon is shorter than the fleet's step ({step:.3g} {saved.time_unit}), within "
            "which the model sees no sudden change; lengthen it"
        )
    if first.highest < lower or first.lowest > upper:
        warnings.append("the fleet's new units are beyond the limits; check their sign and unit")
    elif all(lower <= step.lowest and step.highest <= upper for step in saved.steps):
        warnings.append("no unit of the fleet reached a limit, so the model has not seen one fail")
    return Promise(figures, sentences, warnings)
