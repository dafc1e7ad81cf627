"""The registry's entry for `drift`."""

from agent.detect.drift.detector import DriftDetector
from agent.detect.drift.promise import promise
from agent.detect.drift.spec import DriftSpec
from agent.detect.kind import Kind

DRIFT = Kind(
    spec=DriftSpec,
    build=DriftDetector,
    promise=promise,
    alarms={"drift": "minor", "risk": "major", "limit": "critical", "stale": "warning"},
    free_keys=frozenset(
        {"limits", "nominal", "maintenance_time", "risk_threshold", "stale_after", "keep_learning"}
    ),
    dismissible=("risk", "drift"),
    # Long enough to complete the last sample, and too short to raise `stale`.
    settling_seconds=lambda spec: min(3 * spec.sample_every, spec.stale_seconds),
    learn="agent.calibrate.learn_baseline:learn",
    promise_plot="agent.calibrate.promise_report:slope_curve",
    replay_plots="agent.analysis.replay.kind_plots:drift",
)
