"""The registry's entry for `failure_rate`."""

from agent.detect.failure_rate.detector import FailureRateDetector
from agent.detect.failure_rate.promise import promise
from agent.detect.failure_rate.spec import FailureRateSpec
from agent.detect.kind import Kind

FAILURE_RATE = Kind(
    spec=FailureRateSpec,
    build=FailureRateDetector,
    promise=promise,
    alarms={"failure_rate": "major"},
    learn="agent.calibrate.learn_mtbf:learn",
    promise_plot="agent.calibrate.promise_report:delay_curve",
    replay_plots="agent.analysis.replay.kind_plots:failure_rate",
)
