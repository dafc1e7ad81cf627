"""An audit as JSON."""

from agent.analysis.audit.design import AuditDesign, PowerCurves
from agent.analysis.audit.finding import CONFIDENCE, Finding, MtbfEstimate, TooShort
from agent.analysis.audit.study import Audit
from agent.analysis.audit.wording import several_units, verdict
from agent.analysis.trend import Trend
from agent.core.durations import HOUR
from agent.core.events import Json
from agent.core.stamps import format_stamp

_UNKNOWN_WHEN_TOO_SHORT = (
    *("changed", "statistic", "threshold", "alpha", "p_value", "change_at"),
    *("mtbf_before_hours", "mtbf_after_hours"),
)


def study_fields(study: Audit) -> Json:
    units = {name: result_fields(result) for name, result in study.results.items()}
    for name, curves in study.curves.items():
        units[name]["curves"] = _curves_fields(curves)
    if len(units) == 1:
        return next(iter(units.values()))
    return {"text": several_units(study.results), "units": units}


def design_fields(design: AuditDesign, curves: PowerCurves) -> Json:
    return {**_test_fields(design), "curves": _curves_fields(curves)}


def result_fields(result: Finding | TooShort) -> Json:
    if isinstance(result, TooShort):
        unknown = dict.fromkeys(_UNKNOWN_WHEN_TOO_SHORT)
        return {"n": result.n, **unknown, "too_short": True, "text": verdict(result)}
    first, last = map(int, result.confidence_set[[0, -1]])
    dated = result.log.ends is not None
    return {
        **_test_fields(result.design),
        "changed": result.changed,
        "too_short": False,
        "text": verdict(result),
        "direction": ("worse" if result.worse else "better") if result.changed else None,
        "statistic": result.statistic,
        "p_value": result.p_value,
        "change_at": result.change_at,
        "change_time": _stamp(result, result.change_at),
        "change_operating_hours": result.seconds_before(result.change_at) / HOUR,
        "confidence": CONFIDENCE,
        "change_set": result.confidence_set.tolist(),
        "change_time_interval": [_stamp(result, first), _stamp(result, last)] if dated else None,
        **_mtbf_fields("mtbf", result.overall),
        **_mtbf_fields("mtbf_before", result.before),
        **_mtbf_fields("mtbf_after", result.after),
        "tail_hours": result.log.tail_seconds / HOUR,
        **_trend_fields(result.trend),
    }


def _trend_fields(trend: Trend | None) -> Json:
    if trend is None:
        return {"laplace": None, "crow_amsaa": None}
    return {
        "laplace": {"statistic": trend.laplace, "p_value": trend.laplace_p_value},
        "crow_amsaa": {
            "beta": trend.beta,
            "beta_interval": [trend.beta_low, trend.beta_high],
            "p_value": trend.beta_p_value,
            "present_mtbf_hours": trend.present_mtbf_seconds / HOUR,
        },
    }


def _test_fields(design: AuditDesign) -> Json:
    factor, change_at = design.typical_change
    return {
        "n": design.shape.n,
        "threshold": design.threshold,
        "alpha": design.alpha,
        "detection": {
            "factor": factor,
            "change_at": change_at,
            "probability": design.typical_detection,
        },
    }


def _curves_fields(curves: PowerCurves) -> Json:
    return {
        "factor": curves.factors.tolist(),
        "change_at": curves.change_at.tolist(),
        "by_factor": curves.by_factor.tolist(),
        "by_change_at": curves.by_change.tolist(),
        "by_both": curves.detection.tolist(),
    }


def _stamp(finding: Finding, interval: int) -> str | None:
    start = finding.start_of(interval)
    return None if start is None else format_stamp(start)


def _mtbf_fields(name: str, mtbf: MtbfEstimate) -> Json:
    return {
        f"{name}_hours": mtbf.estimate / HOUR,
        f"{name}_interval_hours": [mtbf.low / HOUR, mtbf.high / HOUR],
    }
