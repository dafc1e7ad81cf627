"""What has happened since the last commit, and which detectors are due for a checkpoint.

A detector's state can be hundreds of kilobytes, so a commit holds just its inputs. The state is
written when inputs alone would not bring it back, and when the journal has grown long.
"""

from agent.core.events import Event, Json
from agent.core.inputs import Failure, Input
from agent.engine.instance import DetectorInstance
from agent.store.store import Changes, Checkpoint, Entry, Store

_SHORTEST_JOURNAL = 5000
_JOURNAL_A_DETECTOR = 500
_STATE_BYTES_AN_INPUT, _LONGEST_FOR_LARGE_STATES = 50, 70_000
"""Large states, as while learning, are written less often. A restart then has more to redo."""
_SAVED_AT_ONCE = 4
_INPUTS_A_CHECKPOINT = 250
"""Routine checkpoints are spread out, one to a commit or to so many inputs, to delay no alarm."""


class Journal:
    """Gathers the changes for the next transaction."""

    def __init__(self, store: Store, progress: Json, detectors: int) -> None:
        self._store = store
        self.last_seq: int = progress.get("seq", 0)
        self.deliveries: int = progress.get("deliveries", 0)
        """The count by which the stored receipts expire."""
        self._longest = max(_SHORTEST_JOURNAL, _JOURNAL_A_DETECTOR * detectors)
        self._changes = Changes()
        self._identities: set[object] = set()
        self._indexed = 0
        self._to_save: dict[DetectorInstance, None] = {}
        self._first_unsaved: dict[DetectorInstance, int] = {}
        """Each detector's first input since its checkpoint, oldest first."""

    @property
    def start(self) -> int:
        """The first input that a restart would need."""
        return next(iter(self._first_unsaved.values()), self.last_seq + 1)

    @property
    def progress(self) -> Json:
        """What the constructor needs after a restart."""
        return {"seq": self.last_seq, "journal_start": self.start, "deliveries": self.deliveries}

    @property
    def is_urgent(self) -> bool:
        return bool(self._to_save or self._changes.events or self._changes.checkpoints)

    def add_input(
        self,
        instance: DetectorInstance,
        item: Input,
        arrived: float,
        late: bool,
        lasting: bool,
        id_: str | None,
    ) -> None:
        seq = self.last_seq = self.last_seq + 1
        entry = Entry(seq, instance.key, item, arrived, late, lasting, instance.advanced_to, id_)
        self._changes.entries.append(entry)
        instance.advanced_to = None
        if instance not in self._first_unsaved:
            self._first_unsaved[instance] = seq

    def add_receipts(self, deliveries: int, receipts: tuple[int, bytes] | None) -> None:
        """They commit with the inputs that they are for."""
        self.deliveries = deliveries
        if receipts:
            self._changes.receipts.append(receipts)

    def add_events(self, events: list[Event]) -> None:
        self._changes.events += (event.model_dump_json() for event in events)

    def add_checkpoint(self, checkpoint: Checkpoint) -> None:
        self._changes.checkpoints.append(checkpoint._replace(through=self.last_seq))

    def save(self, instance: DetectorInstance) -> None:
        """Take the detector's events, and checkpoint it in the next commit."""
        self.add_events(instance.monitor.take_events())
        self._to_save[instance] = None

    def uncommitted(self, instance: DetectorInstance) -> list[Input]:
        return [entry.item for entry in self._changes.entries if entry.detector == instance.key]

    def drop(self, instance: DetectorInstance) -> None:
        """Take the last events of a detector that needs no more checkpoints."""
        self.add_events(instance.monitor.take_events())
        self._to_save.pop(instance, None)
        self._first_unsaved.pop(instance, None)

    def save_some(self) -> bool:
        """Few at a time, since their states are all in memory at once. True if more remain."""
        for instance in list(self._first_unsaved)[:_SAVED_AT_ONCE]:
            self.save(instance)
        return len(self._first_unsaved) > _SAVED_AT_ONCE

    def holds(self, instance: DetectorInstance, item: Input, id_: str | None) -> bool:
        """Whether the detector has had this input, which has a stamp or an id, before."""
        entries = self._changes.entries
        for entry in entries[self._indexed :]:
            self._identities.add(_identity(entry.detector, entry.item, entry.id))
        self._indexed = len(entries)
        if _identity(instance.key, item, id_) in self._identities:
            return True
        if id_ is not None and isinstance(item, Failure):
            return self._store.holds_id(instance.key, item.unit, id_)
        return self._store.holds(instance.key, item)

    def take_changes(self) -> Changes:
        changes, self._changes = self._changes, Changes()
        routine = 1 + len(changes.entries) // _INPUTS_A_CHECKPOINT
        for (instance, seq), _ in zip(self._first_unsaved.items(), range(routine), strict=False):
            if self._is_too_long(self.last_seq - seq):
                self._to_save[instance] = None
        for instance in self._to_save:
            changes.checkpoints.append(instance.checkpoint(self.last_seq))
            self._first_unsaved.pop(instance, None)
        self._to_save.clear()
        self._identities.clear()
        self._indexed = 0
        return changes

    def _is_too_long(self, inputs: int) -> bool:
        return inputs >= self._longest and inputs >= min(
            self._store.state_bytes // _STATE_BYTES_AN_INPUT, _LONGEST_FOR_LARGE_STATES
        )


def _identity(key: int, item: Input, id_: str | None) -> object:
    if not isinstance(item, Failure):
        return key, item
    return (key, item.unit, id_) if id_ else (key, item.unit, item.time, item.kind == "up")
