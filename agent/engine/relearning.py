"""Learning again from the store, after a change of spec, in steps that delay no other detector.

The stored inputs go through a second detector, as in `replay`. When that has caught up, it takes
the place of the one that has meanwhile watched the limits. After a kill it begins again.
"""

from itertools import islice

from agent.detect.monitor import Monitor
from agent.engine.instance import DetectorInstance
from agent.engine.journal import Journal
from agent.store.store import Store

INPUTS_A_STEP = 500


class Relearning:
    """One detector's pass through its history."""

    def __init__(self, instance: DetectorInstance, store: Store) -> None:
        self.instance, spec = instance, instance.monitor.spec
        self._scratch = Monitor(instance.alarms.site, instance.name, spec)
        first = instance.stats.history_from
        self._inputs = store.history(instance.key, spec.input_type, after_seq=first)

    def step(self, wall: float, journal: Journal) -> bool:
        """True when the detector has been replaced."""
        scratch, instance, count = self._scratch, self.instance, 0
        for item in islice(self._inputs, INPUTS_A_STEP):
            scratch.observe(item)
            count += 1
        scratch.take_events()
        if count == INPUTS_A_STEP:
            return False
        for item in journal.uncommitted(instance):
            scratch.observe(item)
        now, alarms = instance.stats.now(wall), instance.alarms
        if "stale" in alarms.names and alarms.is_active("stale"):
            scratch.advance(now)
        alarms.adopt(scratch.alarms, alarms.names, now, "the detector has learned again")
        monitor = Monitor(alarms.site, instance.name, scratch.spec)
        monitor.restore(scratch.save() | {"alarms": alarms.save()})
        monitor.alarms.events = alarms.events
        instance.replace_monitor(monitor)
        return True
