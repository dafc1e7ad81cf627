"""A load-and-strength study as JSON."""

from dataclasses import asdict

from agent.analysis.stress.study import Cycles, LoadCase, ServicePeriod, StressStudy
from agent.analysis.stress.wording import cautions
from agent.core.durations import HOUR
from agent.core.events import Json


def study_fields(study: StressStudy) -> Json:
    model, period, recorded = study.model, study.period, study.recorded_cycles
    return {
        "loads": model.record.names,
        "rows": len(model.record.values),
        "unit": model.spec.unit,
        "runs": study.runs,
        "seed": study.seed,
        "confidence": study.confidence,
        "mean_strength": model.strength.mean,
        "period_hours": period.seconds / HOUR if period else None,
        "dependent": _case_fields(study.dependent, period),
        "independent": _case_fields(study.independent, period),
        "recorded_cycles": _cycles_fields(recorded, period) if period and recorded else None,
        "cautions": cautions(study),
    }


def _case_fields(case: LoadCase, period: ServicePeriod | None) -> Json:
    over = case.period
    return {
        "no_failure": asdict(case.failure.complement()),
        "no_failure_in_period": asdict(over.failure.complement()) if over else None,
        "safety_factor": asdict(case.safety_factor),
        "tail_safety_factor": case.tail_safety_factor,
        "mean_stress": float(case.stress.mean()),
        "p99_stress": case.high_stress,
        "memories": over.memories if over else None,
        "cycles": _cycles_fields(over.cycles, period) if over and period else None,
    }


def _cycles_fields(cycles: Cycles, period: ServicePeriod) -> Json:
    ranges = zip(period.ranges.tolist(), cycles.by_range.tolist(), strict=True)
    levels = zip(period.levels.tolist(), cycles.crossings.tolist(), strict=True)
    return {
        "total": cycles.total,
        "by_range": [{"at_least": least, "count": count} for least, count in ranges],
        "upcrossings": [{"level": level, "count": count} for level, count in levels],
    }
