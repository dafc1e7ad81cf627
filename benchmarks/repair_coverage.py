"""How often the 90 % intervals of the figures with repair hold the truth.

Each element has 25 simulated lives and 15 repair times. The truth comes from closed forms.
"""

import tempfile
from collections.abc import Callable
from pathlib import Path

import numpy as np
from scipy import stats

from agent.analysis.system.model import load_model
from agent.analysis.system.repair.repaired_system import RepairFigures, repair_figures
from agent.analysis.system.results import StudyOptions
from agent.analysis.system.study import system_of
from agent.files.options import ReadOptions
from benchmarks._common import print_table

STUDIES, LIVES, REPAIRS = 300, 25, 15
LIFE_LAWS = {"weibull": stats.weibull_min(2, scale=1000), "exponential": stats.expon(scale=1000)}
REPAIR_LAWS = {"lognormal": stats.lognorm(0.7, scale=8), "exponential": stats.expon(scale=10)}
Truth = Callable[[float, float], tuple[float, float]]
"""From the mean life and the mean repair time, the unavailability and the rate of outages."""


def _site(life: float, repair: float) -> tuple[float, float]:
    down = repair / (life + repair)
    return 1 - (1 - down) * (1 - down**2), (1 - down**2 + 2 * (1 - down) * down) / (life + repair)


def _standby(life: float, repair: float) -> tuple[float, float]:
    shares = np.array([1, repair / life, (repair / life) ** 2 / 2])
    return shares[2] / shares.sum(), shares[1] / shares.sum() / life


SITE = "{series: [a, {parallel: [b, c]}]}", _site
CASES: dict[str, tuple[str, Truth, str, str, bool]] = {
    "site, data alone": (*SITE, "weibull", "lognormal", False),
    "site, fitted": (*SITE, "weibull", "lognormal", True),
    "cold standby, fitted": ("{standby: {of: [a, b]}}", _standby, *["exponential"] * 2, True),
}


def coverage(name: str, folder: Path) -> np.ndarray:
    structure, truth, life, repair, is_fitted = CASES[name]
    down, rate = truth(LIFE_LAWS[life].mean(), REPAIR_LAWS[repair].mean())
    truths, held = (1 - down, (1 - down) / rate, down / rate), np.zeros(3)
    rng = np.random.default_rng(len(name))

    def keys(file: str, laws: dict, law: str, count: int) -> str:
        times = laws[law].rvs(count, random_state=rng)
        np.savetxt(folder / file, times, header="time", comments="")
        return f"data: {file}" + f", fit: {law}" * is_fitted

    for study in range(STUDIES):
        elements = [
            f"{n}: {{{keys(f'{n}.csv', LIFE_LAWS, life, LIVES)}, "
            f"repair: {{{keys(f'{n}_repair.csv', REPAIR_LAWS, repair, REPAIRS)}}}}}"
            for n in "abc"
        ]
        path = folder / "model.yaml"
        path.write_text(f"elements: {{{', '.join(elements)}}}\nstructure: {structure}")
        model = load_model(path, study, ReadOptions())
        found = repair_figures(model, system_of(model, StudyOptions()))
        assert isinstance(found, RepairFigures)
        figures = (found.availability, found.mean_time_between_outages, found.mean_down_time)
        held += [f.low <= t <= f.high for f, t in zip(figures, truths, strict=True)]
    return held / STUDIES


def main() -> None:
    print(f"{STUDIES} studies a row, so each share has a standard error of 1.7 %.\n")
    with tempfile.TemporaryDirectory() as folder:
        print_table(
            ["case", "availability", "mean time between outages", "mean down time"],
            ([name, *(f"{s:.1%}" for s in coverage(name, Path(folder)))] for name in CASES),
        )


if __name__ == "__main__":
    main()
