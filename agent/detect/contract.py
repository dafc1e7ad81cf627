"""What every kind of detector does. A kind is built as `Kind(spec, alarms)`.

The same inputs give the same events whether or not `advance` is called between them, so the
daemon and `replay` agree: `observe` first lets time pass up to the input's stamp, and whatever a
timer causes is dated at its deadline, not at the moment that it was noticed.
"""

from typing import Any, Protocol, TypeVar

Json = dict[str, Any]
"""A JSON object: finite numbers, text, null, lists and objects."""

InputKind = TypeVar("InputKind", contravariant=True)


class Detector(Protocol[InputKind]):
    def start(self, now: float) -> None:
        """Listening begins at `now`. Does nothing once the detector has started or had input."""

    def observe(self, item: InputKind, /) -> bool:
        """Take one input. False means that it came too late to be used."""

    def advance(self, now: float) -> None:
        """Let time pass with no input."""

    @property
    def deadline(self) -> float:
        """`advance` has nothing to do until after this time, which may be infinite."""

    def reset(self, now: float, *, learn_again: bool) -> None:
        """Forget the past after maintenance. The caller clears the alarms."""

    def describe(self) -> Json:
        """`statistic`, `threshold`, `phase` (learning or armed), `warnings`, and the kind's own."""

    def save(self) -> Json:
        """All the state, of bounded size, for `restore` on a new detector of the same spec."""

    def restore(self, state: Json) -> None: ...
