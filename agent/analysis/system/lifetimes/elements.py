"""From an element's keys to its life, with what the user must be told about it."""

from contextlib import suppress
from dataclasses import dataclass, field

import numpy as np

from agent.analysis.generators.prior import NO_PRIOR, PriorKnowledge
from agent.analysis.system.lifetimes.families import FAMILIES, from_parameters, to_parameters
from agent.analysis.system.lifetimes.fits import fit
from agent.analysis.system.lifetimes.life_data import LifeData
from agent.analysis.system.lifetimes.life_file import read_life_data
from agent.analysis.system.lifetimes.lives import Fixed, Life, Parametric
from agent.analysis.system.lifetimes.nonparametric import life_from_data
from agent.analysis.system.output.numbers import number
from agent.analysis.system.spec import LifeSpec, parse_time, unit_in_seconds
from agent.core.durations import parse_rate
from agent.core.errors import InputError, errors_at, quoted
from agent.core.text import percent
from agent.files.options import ReadOptions

RESAMPLES = 1000
FEW_FAILURES = 5


@dataclass(frozen=True)
class Element:
    """One part of a system: its life distribution, and where that came from."""

    life: Life
    distribution: str | None = None
    parameters: dict[str, float] = field(default_factory=dict)
    data: LifeData | None = None
    file: str | None = None
    log_likelihood: float | None = None
    prior: PriorKnowledge = NO_PRIOR
    hidden_after: float | None = None
    """The age beyond which censoring hides a sizeable part of the distribution."""
    notes: tuple[str, ...] = ()
    repair: "Element | None" = None
    """The time that a repair takes, which is described in the same ways as a life."""

    @property
    def from_data_alone(self) -> bool:
        return self.data is not None and self.distribution is None


def stated_element(spec: LifeSpec, time_unit: str) -> Element:
    if spec.distribution is None:
        reliability = spec.reliability or 0.0
        return Element(Life(Fixed(reliability)), parameters={"reliability": reliability})
    given = {}
    for key, value in spec.parameters.items():
        with errors_at(key):
            given[key] = _parameter(key, value, time_unit)
    location, spread = from_parameters(spec.distribution, given)
    if spread <= 0:
        raise InputError(f"must be above low, which is {location:g}", key="high")
    life = Life(Parametric(FAMILIES[spec.distribution], np.array([location]), np.array([spread])))
    parameters = to_parameters(spec.distribution, location, spread)
    parameters |= {key: value for key, value in given.items() if key in parameters}
    return Element(life, spec.distribution, parameters, notes=_below_zero(life))


def _parameter(key: str, value: str | float, time_unit: str) -> float:
    if not isinstance(value, str):
        return value
    if key == "rate" and "/" in value:
        return parse_rate(value) * unit_in_seconds(time_unit)
    if key == "rate":
        with suppress(ValueError):
            if 1e-15 <= float(value) <= 1e12:
                return float(value)
        raise InputError(f"is failures per {time_unit}; give 1e-15 to 1e+12, not {quoted(value)}")
    time = parse_time(value, time_unit)
    if time == 0 and key != "low":
        raise InputError("is zero; give a positive time")
    return time


def recorded_element(
    spec: LifeSpec, time_unit: str, sources: int, seed: int, options: ReadOptions
) -> Element:
    """`sources` is the number of data sets in the model."""
    assert spec.data is not None
    data, notes = read_life_data(spec.data, time_unit, spec.unit, options)
    rng, prior = data.generator(seed), spec.prior or NO_PRIOR
    parameters, log_likelihood = {}, None
    if spec.fit:
        with errors_at("fit"):
            fitted = fit(FAMILIES[spec.fit], data, RESAMPLES, rng)
        life, log_likelihood = Life(fitted.life), fitted.log_likelihood
        best = float(fitted.life.location[0]), float(fitted.life.spread[0])
        parameters = to_parameters(spec.fit, *best)
        notes += _below_zero(life)
        followed = str(spec.fit)
    else:
        # A whole unit in each outer gap is exact for one data set, but is biased towards short
        # lives by half a unit. Many data sets would add that up, so they share it.
        end_share = (1 + 1 / sources) / 2
        found = life_from_data(data, prior, end_share, RESAMPLES, rng)
        life, followed, doubt = Life(found.life), found.reference, found.doubt
        notes += [f"{doubt[0].upper()}{doubt[1:]}."] if doubt else []
    hidden = _hidden_share(life, data)
    notes += _gaps_in_the_record(data, followed, hidden, time_unit)
    return Element(
        life,
        spec.fit,
        parameters,
        data,
        spec.data.name,
        log_likelihood,
        prior,
        data.oldest if hidden else None,
        tuple(notes),
    )


def _hidden_share(life: Life, data: LifeData) -> float:
    """The share of lives that outlast the record, if censoring makes it one that matters."""
    share = float(life.survival(np.array([data.oldest]))[0, 0])
    oldest_runs = data.low[~data.failed].max(initial=0) >= data.oldest
    return share if data.running and share > (0.02 if oldest_runs else 0.1) else 0.0


def _gaps_in_the_record(data: LifeData, followed: str, hidden: float, time_unit: str) -> list[str]:
    assumed = f"the {followed.replace('weibull', 'Weibull')} distribution that fits the data best"
    notes = []
    if hidden:
        share = percent(hidden, rounded=True)
        notes.append(
            f"Censoring hides the tail: {data.running:,} of {data.running + data.failures:,} units "
            f"were still running, and about {share} of lives go beyond the "
            f"{number(data.oldest)} {time_unit} on record. They are assumed to follow {assumed}."
        )
    if (youngest := data.entry.min()) > 0:
        notes.append(
            f"No unit was on record before the age of {number(youngest)} {time_unit}. Earlier "
            f"failures are assumed to follow {assumed}."
        )
    if (inspected := data.failed & ~data.exact).any():
        notes.append(
            f"{data.count[inspected].sum():,.0f} of the failures are known only to lie between two "
            f"ages. Between those, they are assumed to follow {assumed}."
        )
    if data.failures < FEW_FAILURES:
        notes.append(f"Failures on record: only {data.failures}, so its figures are rough.")
    return notes


def _below_zero(life: Life) -> tuple[str, ...]:
    share = 1 - float(life.survival(np.zeros(1))[0, 0])
    note = (
        f"The normal distribution puts {percent(share, rounded=True)} of lives below zero. They "
        "count as failed from the start; a lognormal or Weibull distribution avoids that."
    )
    return (note,) if share > 1e-3 else ()
