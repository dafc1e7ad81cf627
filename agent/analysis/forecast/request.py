"""What `forecast` is asked, and the two files that it is asked about."""

import math
from dataclasses import dataclass

from agent.analysis.forecast.histories import Histories, read_histories
from agent.analysis.forecast.learning import FitSettings
from agent.analysis.forecast.unit_forecast import ForecastTarget
from agent.core.durations import parse_duration
from agent.core.errors import InputError, errors_at, quoted
from agent.core.stamps import parse_stamp
from agent.files.options import ReadOptions
from agent.spec.source import LARGEST_VALUE
from agent.spec.wear_model import AGE_SECONDS

MOST_UNITS = 2000


@dataclass(frozen=True)
class ForecastRequest:
    """The flags of `forecast`. Ages are text, as their unit is known only from the files."""

    fleet: str
    units: str | None
    lower: float | None
    upper: float | None
    until: str | None
    ahead: str | None
    noise: float
    degree: int | None
    memory: int | None
    step: str | None
    time_unit: str | None
    since: str | None
    runs: int
    seed: int

    def __post_init__(self) -> None:
        if self.lower is not None and self.upper is not None and self.lower >= self.upper:
            raise InputError(f"must be below --upper ({self.upper:g}); swap them?", key="--lower")
        if self.until is not None and self.ahead is not None:
            raise InputError("cannot be used with --until; keep one of them", key="--ahead")

    def aim(self, time_unit: str) -> ForecastTarget:
        return ForecastTarget(
            -math.inf if self.lower is None else self.lower,
            math.inf if self.upper is None else self.upper,
            _age(self.until, time_unit, "--until"),
            _age(self.ahead, time_unit, "--ahead"),
        )

    def settings(self, time_unit: str) -> FitSettings:
        step = _age(self.step, time_unit, "--step")
        return FitSettings(self.degree, self.memory, step, self.noise, self.seed)


def read_files(
    request: ForecastRequest, options: ReadOptions
) -> tuple[Histories, Histories | None]:
    """The fleet, and the units to forecast with their ages on the fleet's axis."""
    with errors_at("--since"):
        since = None if request.since is None else parse_stamp(request.since, options.zone)
    fleet = read_histories(request.fleet, options, request.time_unit)
    units = (
        read_histories(request.units, options, fleet.time_unit, since) if request.units else None
    )
    if since is not None and not (units and units.dated):
        raise InputError("is for UNITS that have dates and no ages; leave it out", key="--since")
    for histories in filter(None, (fleet, units)):
        if len(histories.units) > MOST_UNITS:
            problem = f"has over {MOST_UNITS:,} units; check the column unit, or give a sample"
            raise InputError(problem, file=histories.source)
    remark = options.remark
    if fleet.dated:
        remark(f"{fleet.source}: ages count from each unit's first reading")
    if units and units.dated and since is None:
        remark(f"{units.source}: ages count from each unit's first reading, unless --since says")
    if units and units.time_unit and not fleet.time_unit:
        unit = units.time_unit
        remark(f"{fleet.source}: ages are taken to be in {unit}, unless --time-unit says")
    return fleet, units


def _age(text: str | None, unit: str, flag: str) -> float | None:
    """A plain number on the fleet's axis, or a duration."""
    if text is None:
        return None
    try:
        age = float(text)
    except ValueError:
        try:
            age = parse_duration(text) / AGE_SECONDS[unit]
        except (InputError, KeyError):
            age = math.nan
    if not 0 < age <= LARGEST_VALUE:
        example = ", or a duration such as 90d" if unit in AGE_SECONDS else ""
        problem = f"{quoted(text)} is not an age; give a positive number of {unit}{example}"
        raise InputError(problem, key=flag)
    return age
