"""What a kind of detector must provide: a `Detector`, and a `Kind` that describes it.

The same inputs give the same events whether or not `advance` is called between them, so the
daemon and `replay` agree: `observe` first lets time pass up to the input's stamp, and whatever a
timer causes is dated at its deadline, not at the moment that it was noticed.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, Protocol, TypeVar, get_args

from agent.core.alarms import Alarms
from agent.core.events import AlarmName, Json, Severity
from agent.detect.stale import StaleTimer
from agent.spec.source import SourceSpec

InputKind = TypeVar("InputKind", contravariant=True)


class Detector(Protocol[InputKind]):
    """The state of one detector. It does no I/O and reads no clock.

    A detector subclasses this for the defaults of `stale`, `is_backfill`, and three methods.
    """

    stale: StaleTimer | None = None
    """The timer of its `stale` alarm, which a pause or a standby stops."""
    is_backfill: bool = False
    """Whether the last input filled a gap in the past, and so says nothing of the present time."""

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

    def pause(self, now: float, *, is_paused: bool) -> None:
        """Planned work begins or ends. During it only covariates and states are observed."""
        return

    def dismiss(self) -> None:
        """The kind's dismissible alarms were nothing. The caller clears them."""
        return

    def describe(self) -> Json:
        """`statistic`, `threshold`, `phase` (learning or armed), `warnings`, and the kind's own."""

    def trace(self) -> Json:
        """What `replay --report` draws after each input: `describe`, or a quicker part of it."""
        return self.describe()

    def save(self) -> Json:
        """All the state, of bounded size, for `restore` on a new detector of the same spec."""

    def restore(self, state: Json) -> None: ...


@dataclass(frozen=True)
class Promise:
    """What `check` says of a spec, as figures and in plain words."""

    figures: Json
    """They include `threshold` and `false_alarm_every_hours`, which may be null."""
    sentences: list[str]
    warnings: list[str] = field(default_factory=list)


@dataclass(frozen=True)
class Kind:
    """All that the rest of the program knows of a kind of detector.

    The spec's base class gives the type of input, and with it how inputs are read from messages
    and files, stored and exported. Offline code is named as `module:function`, so that the daemon
    never imports it.
    """

    spec: type[SourceSpec]
    """Its field `kind` is a `Literal` with the kind's name."""
    build: Callable[[Any, Alarms], Detector[Any]]
    alarms: Mapping[AlarmName, Severity]
    promise: Callable[[Any], Promise]
    free_keys: frozenset[str] = frozenset()
    """The keys that may change between `save` and `restore`. Any other restarts the detector."""
    dismissible: tuple[AlarmName, ...] = ()
    """The alarms that `dismiss` clears, in that order."""
    settling_seconds: Callable[[Any], float] | None = None
    """How long after a file's last input `replay` lets time run on, to complete its work."""
    learn: str | None = None
    """What `calibrate learn` calls with a `History`."""
    promise_plot: str | None = None
    """What `check --report` calls with the spec and its `Promise`."""
    replay_plots: str | None = None
    """What `replay --report` calls with a `ReplayPlots`, in place of the plain ones."""

    @property
    def name(self) -> str:
        name: str = get_args(self.spec.model_fields["kind"].annotation)[0]
        return name
