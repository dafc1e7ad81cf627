"""The registry's entry for `wear`."""

from agent.detect.kind import Kind
from agent.detect.wear.detector import WearDetector
from agent.detect.wear.promise import promise
from agent.detect.wear.spec import WearSpec

WEAR = Kind(
    spec=WearSpec,
    build=WearDetector,
    promise=promise,
    alarms={"wear": "major", "stale": "warning"},
    free_keys=frozenset({"limits", "horizon", "horizon_cycles", "min_probability", "stale_after"}),
    promise_plot="agent.calibrate.promise_report:fleet_range",
    replay_plots="agent.analysis.replay.kind_plots:wear",
)
