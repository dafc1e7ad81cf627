"""New rows that resemble a record: of one variable, of several, or of a process."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from agent.analysis.generators.copula import row_shares
from agent.analysis.generators.marginals import fit_marginal, from_shares
from agent.analysis.generators.parzen import KernelDensity
from agent.analysis.generators.prior import NO_PRIOR, PriorKnowledge
from agent.analysis.generators.process import (
    NeighbourBootstrap,
    fit_process,
    independent_values,
)
from agent.analysis.generators.record import Record
from agent.analysis.progress import Progress, no_progress
from agent.core.arrays import Floats
from agent.core.errors import InputError
from agent.core.text import shown

MOST_VALUES = 20_000_000
FEW_INDEPENDENT = 10
_DIGITS_OF_SPREAD = 6


@dataclass(frozen=True)
class DrawRequest:
    """What `generate` is asked to draw."""

    count: int
    priors: Mapping[str, PriorKnowledge]
    """By column, like `bandwidths`."""
    bandwidths: Mapping[str, float]
    as_process: bool = False
    memory: int | None = None
    seed: int = 1


@dataclass(frozen=True)
class Generated:
    """The drawn rows, with the fitted distributions that they came from."""

    record: Record
    request: DrawRequest
    marginals: list[KernelDensity]
    process: NeighbourBootstrap | None
    draws: Floats
    """Rows, with the record's columns."""
    remarks: list[str]

    def rows(self) -> Iterator[list[float | str]]:
        """The draws, with identifiers as the file wrote them."""
        written = [self.record.identifiers.get(name) for name in self.record.names]
        for row in self.draws:
            pairs = zip(row.tolist(), written, strict=True)
            yield [texts[value] if texts else value for value, texts in pairs]


def generate(record: Record, request: DrawRequest, progress: Progress = no_progress) -> Generated:
    if request.count * len(record.names) > MOST_VALUES:
        problem = f"asks for more than {MOST_VALUES:,} values; draw fewer, with several seeds"
        raise InputError(problem, key="-n")
    rng = np.random.default_rng(request.seed)
    process = fit_process(record, rng, request.memory) if request.as_process else None
    remarks: list[str] = []
    marginals = [_marginal(record, name, request, remarks.append) for name in record.names]
    if process and process.memory:
        shares = process.shares(request.count, 1, rng, progress)[0]
    else:
        shares = row_shares(record.values, marginals, request.count, rng)
    draws = from_shares(marginals, shares)
    for column, name in enumerate(record.names):
        if name in record.identifiers:
            recorded = np.sort(record.values[:, column])
            ranks = (shares[:, column] * len(recorded)).astype(int).clip(0, len(recorded) - 1)
            draws[:, column] = recorded[ranks]
            continue
        bounds = request.priors.get(name, NO_PRIOR).bounds
        draws[:, column] = _rounded(draws[:, column], record.values[:, column]).clip(*bounds)
    return Generated(record, request, marginals, process, draws, remarks)


def _marginal(
    record: Record, name: str, request: DrawRequest, remark: Callable[[str], None]
) -> KernelDensity:
    values = record.values[:, record.names.index(name)]
    if name in record.identifiers:
        remark(f"{shown(name)}: is an identifier, so only its recorded values are drawn")
        return fit_marginal(values, NO_PRIOR, lambda text: None, sample_size=len(values))
    size = independent_values(values, as_process=request.as_process)
    if size < FEW_INDEPENDENT:
        slow = "changes so slowly that it is worth about" if size < len(values) else "has only"
        remark(f"{shown(name)}: {slow} {size:.0f} independent values; the draws know no more")
    try:
        return fit_marginal(
            values,
            request.priors.get(name, NO_PRIOR),
            lambda text: remark(f"{shown(name)}: {text}"),
            sample_size=size,
            bandwidth=request.bandwidths.get(name),
        )
    except InputError as error:
        problem = f"--{error.key}: {error.problem}" if error.key else error.problem
        line = None
        if error.key in ("lower", "upper"):
            line = int(record.lines[values.argmin() if error.key == "lower" else values.argmax()])
        raise InputError(problem, file=record.source, line=line, key=shown(name)) from None


def _rounded(draws: Floats, recorded: Floats) -> Floats:
    """To significant digits, so that a small life does not become zero."""
    if not np.ptp(recorded):
        return draws
    digits = _DIGITS_OF_SPREAD + int(np.log10(np.abs(recorded).max() / np.ptp(recorded) + 1))
    return np.fromiter((float(f"{value:.{digits}g}") for value in draws), float, len(draws))
