"""The spec of a `drift` detector."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator
from pydantic.json_schema import SkipJsonSchema

from agent.core.durations import DAY, HOUR, Duration, format_duration
from agent.core.errors import InputError
from agent.detect.stats.trend import TrendModel
from agent.spec.document import Spec
from agent.spec.maintenance import MaintenanceTime
from agent.spec.names import Name
from agent.spec.source import LARGEST_VALUE, Limits, ReadingSource, Value

DEFAULT_LEARNING_SECONDS = 14 * DAY
DEFAULT_LEARNING_WINDOWS = 20
FEWEST_LEARNING_WINDOWS = 3
DEFAULT_STALE_SAMPLES = 10
ON_CHANGE_STALE_SECONDS = 25 * HOUR
"""Long enough for a sensor that reports only changes to send a daily heartbeat."""
MOST_COVARIATES = 4
LAGS = 5
"""How many lagged means of a covariate are fitted, beside its own value."""
_SHARED_KEYS = ("topic", "format", "records", "where", "time", "timezone", "each")

# A statistic of the readings can exceed the largest of them.
_LARGEST_LEARNED = 1000 * LARGEST_VALUE
_Level = Annotated[float, Field(ge=-_LARGEST_LEARNED, le=_LARGEST_LEARNED)]


class CovariateSpec(ReadingSource):
    """Another signal, such as a temperature, that explains part of the reading.

    Without a topic, it is read from the detector's own messages.
    """

    kind: SkipJsonSchema[Literal[""]] = ""


class Effect(Spec):
    """One covariate's fitted effect: a parabola in its value, and in each of its lagged means."""

    centre: _Level
    """The value about which the parabolas are written."""
    lowest: _Level
    """The lowest value seen."""
    highest: _Level
    """The highest value seen."""
    linear: tuple[float, ...] = Field(min_length=LAGS + 1, max_length=LAGS + 1)
    """The slopes."""
    square: tuple[float, ...] = Field(min_length=LAGS + 1, max_length=LAGS + 1)
    """The curvatures."""
    offset: float
    """The effect under the conditions that the baseline's level holds for."""


class Baseline(Spec):
    """What healthy data looks like, as `calibrate learn` prints it."""

    threshold: float = Field(gt=0)
    """The threshold of the trend test."""
    noise_floor: float = Field(gt=0, le=_LARGEST_LEARNED)
    """The least residual standard deviation that the trend test assumes."""
    sigma: float = Field(gt=0, le=_LARGEST_LEARNED)
    """Standard deviation of a healthy sample."""
    level: _Level
    """The healthy mean."""
    lowest: _Level
    """The lowest healthy mean of a window."""
    highest: _Level
    """The highest healthy mean of a window."""
    tail_freedom: float = Field(gt=2, le=100)
    """Degrees of freedom of the noise's tails: 3 is heavy, and 100 is normal."""
    learned_for: str
    """The settings that the threshold holds for."""
    effects: dict[str, Effect] | None = None
    """Under compensate, what each other signal does to the reading."""


class DriftSpec(ReadingSource):
    """A trend test on one parameter, with the time left before a limit."""

    kind: Literal["drift"]
    sample_every: Duration
    """The time between samples, such as 1min. Faster readings are averaged."""
    window: int = Field(default=60, ge=10, le=10_000)
    """Samples in the window of the trend test."""
    model: TrendModel = "linear"
    """What is fitted to the window."""
    false_alarm_every: Duration | None = None
    """Mean healthy time to a false alarm, such as 1y."""
    threshold: float | None = Field(default=None, gt=0)
    """The threshold of the F statistic, in place of false_alarm_every."""
    sigma: float | None = Field(default=None, ge=1 / LARGEST_VALUE, le=LARGEST_VALUE)
    """Standard deviation of a sample's noise, when it is known and white."""
    learn_for: Duration | None = None
    """Learn noise and threshold from this much healthy data."""
    baseline: Baseline | None = None
    """Noise and threshold as `calibrate learn` printed them."""
    nominal: Value | None = None
    """The healthy level. Without it, the level first seen."""
    limits: Limits | None = None
    """The range that the parameter must stay in."""
    maintenance_time: MaintenanceTime | None = None
    """How long maintenance takes, from the alarm to the end of the work."""
    risk_threshold: float = Field(default=0.05, gt=0, lt=1)
    """Raise risk when maintenance would end too late with this probability."""
    stale_after: Duration | None = None
    """Raise stale after this long without a reading. Without it, ten samples, or 25h on_change."""
    compensate: dict[Name, CovariateSpec] | None = Field(default=None, min_length=1)
    """Up to four other signals by name. What they explain is taken out before the trend test."""
    keep_learning: bool | None = None
    """Go on learning from healthy time. Without it, true unless the threshold or noise is given."""
    on_change: bool = False
    """The sensor reports only changes, so a value holds until the next one."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        self.one_of("false_alarm_every", "threshold")
        self.one_of("sigma", "learn_for", "baseline", required=False)
        least = FEWEST_LEARNING_WINDOWS * self.window * self.sample_every
        if self.learn_for is not None and self.learn_for < least:
            raise InputError(
                f"is too short to learn from; give at least {FEWEST_LEARNING_WINDOWS} windows "
                f"({format_duration(least)}), and {DEFAULT_LEARNING_WINDOWS} or more if you can",
                key="learn_for",
            )
        if self.keep_learning and (self.threshold or self.sigma):
            raise InputError(
                "cannot be used with threshold or sigma, which fix the threshold; remove one",
                key="keep_learning",
            )
        if len(self.compensate or ()) > MOST_COVARIATES:
            raise InputError(
                f"has more than {MOST_COVARIATES} entries; keep those that explain most",
                key="compensate",
            )
        if self.stale_after is not None and self.stale_after <= self.sample_every:
            raise InputError("must be longer than sample_every; lengthen it", key="stale_after")
        lower, upper = self.bounds
        if self.nominal is not None and not lower < self.nominal < upper:
            raise InputError("is not between the limits; correct it or them", key="nominal")
        if self.baseline and self.baseline.learned_for != self.learning_settings:
            raise InputError(
                f"was learned for other settings than these ({self.learning_settings}); "
                "remove it, run calibrate learn again, and paste what that prints",
                key="baseline",
            )
        return self

    @property
    def covariates(self) -> dict[str, ReadingSource]:
        """An entry on the detector's own topic reads records and stamps as the detector does."""
        sources: dict[str, ReadingSource] = {}
        for name, entry in (self.compensate or {}).items():
            keys = {}
            if entry.topic in ("", self.topic):
                keys = {key: getattr(self, key) for key in _SHARED_KEYS}
                keys["value"] = self.value if entry.where else name
            given = {key: getattr(entry, key) for key in entry.model_fields_set}
            sources[name] = entry.model_copy(update=keys | given)
        return sources

    @property
    def bounds(self) -> tuple[float, float]:
        return self.limits.bounds if self.limits else (float("-inf"), float("inf"))

    @property
    def stale_seconds(self) -> float:
        least = ON_CHANGE_STALE_SECONDS if self.on_change else 0.0
        return self.stale_after or max(DEFAULT_STALE_SAMPLES * self.sample_every, least)

    @property
    def learning_seconds(self) -> float | None:
        """How long the detector learns, or None when the spec leaves nothing to learn."""
        if self.learn_for or self.sigma or self.baseline or self.threshold:
            return self.learn_for
        return self.default_learning_seconds

    @property
    def default_learning_seconds(self) -> float:
        windows = DEFAULT_LEARNING_WINDOWS * self.window * self.sample_every
        return max(DEFAULT_LEARNING_SECONDS, windows)

    @property
    def learning_settings(self) -> str:
        """The settings that a learned threshold depends on, in words."""
        every = self.false_alarm_every
        aim = f"one alarm in {format_duration(every)}" if every else f"threshold {self.threshold:g}"
        aim += f", less {' and '.join(sorted(self.compensate))}" if self.compensate else ""
        return f"{self.model} over {self.window} x {format_duration(self.sample_every)}, {aim}"
