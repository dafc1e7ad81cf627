"""How often the 90 % intervals of `system` hold the truth, with 25 simulated lives an element.

Each study writes its data and model to files and reads them as the command does. The truth comes
from scipy's distributions and a formula for each structure.
"""

import tempfile
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Literal

import numpy as np
from scipy import integrate, optimize, stats

from agent.analysis.system.model import load_model
from agent.analysis.system.results import StudyOptions
from agent.analysis.system.study import system_of
from agent.core.errors import InputError
from agent.files.options import ReadOptions
from benchmarks._common import print_table

LIVES = 25
STUDIES = 400
LAWS = {
    "weibull": stats.weibull_min(2, scale=1000),
    "exponential": stats.expon(scale=1000),
    "lognormal": stats.lognorm(0.7, scale=1200),
    "gamma": stats.gamma(3, scale=400),
}


@dataclass(frozen=True)
class Case:
    name: str
    laws: Sequence[str]
    structure: str
    formula: Callable[..., Any]
    fitted: bool = False
    record: Literal["complete", "censored", "inspected", "late entry"] = "complete"
    known_mean: bool = False


def _bridge(a: float, b: float, c: float, d: float, e: float) -> float:
    joined = (a + b - a * b) * (d + e - d * e)
    return c * joined + (1 - c) * (1 - (1 - a * d) * (1 - b * e))


SITE = Case(
    "one in series with a parallel pair",
    ["lognormal", "weibull", "exponential"],
    "structure: {series: [e0, {parallel: [e1, e2]}]}",
    lambda a, b, c: a * (b + c - b * c),
)
SERIES = Case(
    "six in series",
    ["weibull", "gamma", "lognormal"] * 2,
    "structure: {series: [e0, e1, e2, e3, e4, e5]}",
    lambda *each: np.prod(each),
)
BRIDGE = Case(
    "bridge of five",
    ["weibull", "gamma", "exponential", "lognormal", "weibull"],
    "network: {source: s, sink: t, edges: [[s, a, e0], [s, b, e1], [a, b, e2], [a, t, e3], "
    "[b, t, e4]]}",
    _bridge,
)
CASES = (
    Case("one element", ["lognormal"], "structure: e0", lambda a: a),
    Case(
        "three in parallel",
        ["weibull", "exponential", "gamma"],
        "structure: {parallel: [e0, e1, e2]}",
        lambda a, b, c: 1 - (1 - a) * (1 - b) * (1 - c),
    ),
    SITE,
    replace(SITE, record="censored"),
    replace(SITE, known_mean=True),
    replace(SITE, fitted=True),
    replace(SITE, fitted=True, record="censored"),
    SERIES,
    replace(SERIES, fitted=True),
    BRIDGE,
    replace(SITE, record="inspected"),
    replace(SITE, record="late entry"),
    replace(SITE, fitted=True, record="late entry"),
    replace(BRIDGE, fitted=True),
)


def _record(case: Case, law: Any, rng: np.random.Generator) -> np.ndarray:
    """Censored by 4,000 h at random, inspected every 250 h, or entering by 600 h at random."""
    entry = rng.uniform(0, 600, LIVES) * (case.record == "late entry")
    lives = law.isf(law.sf(entry) * rng.random(LIVES))
    ends = rng.uniform(0, 4000, LIVES) if case.record == "censored" else np.inf
    time = start = np.minimum(lives, ends)
    if case.record == "inspected":
        start = lives // 250 * 250
        time = start + 250
    return np.column_stack([time, lives < ends, entry, start])


def _write_study(case: Case, folder: Path, rng: np.random.Generator) -> Path:
    lines = ["elements:"]
    for index, name in enumerate(case.laws):
        rows = _record(case, LAWS[name], rng)
        header = "time,event,entry,time_from"
        np.savetxt(folder / f"{index}.csv", rows, "%.9g", ",", header=header, comments="")
        more = f", fit: {name}" if case.fitted else ""
        if case.known_mean and index == 0:
            more = f", prior: {{mean: {LAWS[name].mean()}}}"
        lines.append(f"  e{index}: {{data: {index}.csv{more}}}")
    (folder / "model.yaml").write_text("\n".join([*lines, case.structure]))
    return folder / "model.yaml"


def coverage(case: Case, studies: int, folder: Path, seed: int = 1) -> np.ndarray:
    """The shares of studies that hold the mean life, the 90 % life, and P(t) at the median."""

    def survival(time: float) -> float:
        return float(case.formula(*(LAWS[name].sf(time) for name in case.laws)))

    gamma, median = (optimize.brentq(lambda t, p=p: survival(t) - p, 0, 1e5) for p in (0.9, 0.5))
    truths = (integrate.quad(survival, 0, 1e5, points=[gamma, median])[0], gamma, 0.5)
    rng, held = np.random.default_rng(seed), np.zeros(3)
    for study in range(studies):
        try:
            model = load_model(_write_study(case, folder, rng), study, ReadOptions())
        except InputError:
            continue  # true knowledge that is refused counts as a miss
        found = system_of(model, StudyOptions(at=(median,))).outcome([median])
        figures = (found.mean_life, found.gamma_life, found.reliability[0])
        held += [f.low <= t <= (f.high or np.inf) for f, t in zip(figures, truths, strict=True)]
    return held / studies


def _row(index: int) -> list[str]:
    case = CASES[index]
    kind = "fitted" if case.fitted else "data alone"
    kind += f", {case.record}" + ", one mean known" * case.known_mean
    with tempfile.TemporaryDirectory() as folder:
        shares = coverage(case, STUDIES, Path(folder), seed=index)
    return [case.name, kind, *(f"{100 * share:.1f} %" for share in shares)]


def main() -> None:
    print(f"{STUDIES} studies a row, so each share has a standard error of 1.5 %.\n")
    columns = ["structure", "elements", "mean life", "90 % life", "P(t) at the median"]
    print_table(columns, map(_row, range(len(CASES))))


if __name__ == "__main__":
    main()
