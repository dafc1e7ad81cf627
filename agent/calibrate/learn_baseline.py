"""A drift detector's baseline from recorded history, by the daemon's own sampler and learner."""

import math

from agent.calibrate.learned import Learned
from agent.core.durations import HOUR, format_duration
from agent.core.errors import InputError
from agent.detect.drift.baseline.learner import Learner
from agent.detect.drift.sampler import Sampler
from agent.detect.drift.spec import FEWEST_LEARNING_WINDOWS, DriftSpec
from agent.detect.drift.thresholds import white_threshold
from agent.files.history import History


def learn(history: History) -> Learned:
    """Learns from all the readings, whatever `learn_for` says."""
    spec = history.spec
    assert isinstance(spec, DriftSpec)
    learner = Learner(spec, math.inf)
    sampler = Sampler(spec.sample_every, learner.add)
    for time, value in history.inputs:
        sampler.add(time, value)
    sampler.flush()
    if not learner.has_enough:
        fewest = FEWEST_LEARNING_WINDOWS * spec.window
        cure = (
            f"give at least {fewest} samples ({format_duration(fewest * spec.sample_every)}) "
            "within the limits, or shorten window or sample_every"
        )
        problems = ["the record is too short to learn from", *learner.warnings]
        raise InputError("; ".join([*problems, cure]))
    learned = learner.finish()
    baseline = learned.baseline
    sentences = [
        f"Learned from {learned.samples:,} samples over {format_duration(learned.hours * HOUR)}.",
        f"The threshold is {baseline.threshold:.3g}, with a floor under the noise; the plain test "
        f"on white noise has {white_threshold(spec):.3g}.",
    ]
    if learned.extrapolation and learned.extrapolation > 1:
        sentences.append(
            f"It is extrapolated: the false-alarm interval is {learned.extrapolation:.3g} times "
            "as long as the record."
        )
    sentences.append("Put this in the detector, in place of sigma, learn_for or an older baseline:")
    return Learned(
        {"baseline": baseline.model_dump()}, learned.describe(), sentences, learned.warnings
    )
