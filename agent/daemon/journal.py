"""What has happened since the last commit, and which detectors are due for a checkpoint.

A detector's state can be hundreds of kilobytes, so a commit holds just its inputs. The state is
written when inputs alone would not bring it back, and when the journal has grown long.
"""

from agent.core.events import Event
from agent.core.inputs import Failure, Input
from agent.daemon.store import Changes, Checkpoint, Entry, Store
from agent.daemon.track import Track

_SHORTEST_JOURNAL = 5000
_JOURNAL_A_DETECTOR = 500
_INPUTS_A_CHECKPOINT = 100
"""Routine checkpoints are spread out, one to a commit or to so many inputs, to delay no alarm."""


class Journal:
    def __init__(self, store: Store, last_seq: int, detectors: int) -> None:
        self._store = store
        self.last_seq = last_seq
        self._longest = max(_SHORTEST_JOURNAL, _JOURNAL_A_DETECTOR * detectors)
        self._changes = Changes()
        self._identities: set[object] = set()
        self._indexed = 0
        self._to_save: dict[Track, None] = {}
        self._first_unsaved: dict[Track, int] = {}
        """Each detector's first input since its checkpoint, oldest first."""

    @property
    def start(self) -> int:
        """The first input that a restart would need."""
        return next(iter(self._first_unsaved.values()), self.last_seq + 1)

    @property
    def is_urgent(self) -> bool:
        return bool(self._to_save or self._changes.events)

    def add_input(
        self, track: Track, item: Input, arrived: float, late: bool, lasting: bool, id_: str | None
    ) -> None:
        seq = self.last_seq = self.last_seq + 1
        entry = Entry(seq, track.key, item, arrived, late, lasting, track.advanced_to, id_)
        self._changes.entries.append(entry)
        track.advanced_to = None
        if track not in self._first_unsaved:
            self._first_unsaved[track] = seq

    def add_events(self, events: list[Event]) -> None:
        self._changes.events += (event.model_dump_json() for event in events)

    def add_checkpoint(self, checkpoint: Checkpoint) -> None:
        self._changes.checkpoints.append(checkpoint._replace(through=self.last_seq))

    def save(self, track: Track) -> None:
        """Take the detector's events, and checkpoint it in the next commit."""
        self.add_events(track.monitor.take_events())
        self._to_save[track] = None

    def save_all(self) -> None:
        for track in self._first_unsaved:
            self.save(track)

    def holds(self, track: Track, item: Input, id_: str | None) -> bool:
        """Whether the detector has had this input, which has a stamp or an id, before."""
        entries = self._changes.entries
        for entry in entries[self._indexed :]:
            self._identities.add(_identity(entry.detector, entry.item, entry.id))
        self._indexed = len(entries)
        if _identity(track.key, item, id_) in self._identities:
            return True
        if id_ is not None and isinstance(item, Failure):
            return self._store.holds_id(track.key, item.unit, id_)
        return self._store.holds(track.key, item)

    def take_changes(self) -> Changes:
        changes, self._changes = self._changes, Changes()
        routine = 1 + len(changes.entries) // _INPUTS_A_CHECKPOINT
        for (track, seq), _ in zip(self._first_unsaved.items(), range(routine), strict=False):
            if self.last_seq - seq >= self._longest:
                self._to_save[track] = None
        for track in self._to_save:
            changes.checkpoints.append(track.checkpoint(self.last_seq))
            self._first_unsaved.pop(track, None)
        self._to_save.clear()
        self._identities.clear()
        self._indexed = 0
        return changes


def _identity(key: int, item: Input, id_: str | None) -> object:
    if not isinstance(item, Failure):
        return key, item
    return (key, item.unit, id_) if id_ else (key, item.unit, item.time, item.kind == "up")
