"""How well `generate` and `stress` recover a known truth, and how draws resemble real records."""

import itertools
import math
import tempfile
from pathlib import Path

import numpy as np
from scipy import signal, special, stats

from agent.analysis.generators.copula import rank_correlations
from agent.analysis.generators.generate import DrawRequest, generate
from agent.analysis.generators.parzen import choose_bandwidth, fit_density
from agent.analysis.generators.prior import PriorKnowledge
from agent.analysis.generators.prior_check import check_prior
from agent.analysis.generators.process import autocorrelation
from agent.analysis.generators.record import read_record
from agent.analysis.stress.model import load_stress_model
from agent.analysis.stress.study import run_stress_study
from agent.core.errors import InputError
from agent.files.options import ReadOptions
from benchmarks._common import DATA, has_data, print_table

SAMPLE_SIZE = 25
SAMPLES = 300
LAWS = {
    "normal": stats.norm(),
    "Weibull, shape 1.5": stats.weibull_min(1.5),
    "exponential": stats.expon(),
}
SERIES = (
    ("nab_ambient_temperature.csv", "value"),
    ("nab_machine_temperature.csv", "value"),
    ("microwave_link_levels.csv", "link154_rx_dbm"),
    ("skab_anomaly_free.csv", "temperature"),
    ("old_faithful.csv", "waiting_minutes"),
)


def prior_knowledge() -> None:
    print(f"Error of the distribution function from {SAMPLE_SIZE} values (share refused).\n")
    rows = []
    for name, law in LAWS.items():
        mean, variance, median = float(law.mean()), float(law.var()), float(law.median())
        kinds = {
            "nothing": {},
            "mean": {"mean": mean},
            "variance": {"variance": variance},
            "median": {"quantile": {0.5: median}},
            "mean, variance": {"mean": mean, "variance": variance},
            "symmetry": {"symmetric": True},
            "symmetry, mean": {"symmetric": True, "mean": mean},
        }
        samples = law.rvs((SAMPLES, SAMPLE_SIZE), random_state=1)
        bandwidths = [choose_bandwidth(sample) for sample in samples]
        shares = (np.arange(100) + 0.5) / 100
        places = law.ppf(shares)
        plain = np.mean(((samples[:, :, None] <= places).mean(axis=1) - shares) ** 2, axis=1)
        row = [name]
        for known in kinds.values():
            if known.get("symmetric") and name != "normal":
                row.append("")
                continue
            prior = PriorKnowledge(lower=None if name == "normal" else 0, **known)
            errors, refused = plain.copy(), 0
            for index, (sample, bandwidth) in enumerate(zip(samples, bandwidths, strict=True)):
                try:
                    check_prior(sample, None, prior, SAMPLE_SIZE)
                    estimate = fit_density(sample, None, prior, bandwidth)
                except InputError:
                    refused += 1
                    estimate = fit_density(
                        sample, None, PriorKnowledge(lower=prior.lower), bandwidth
                    )
                errors[index] = np.mean((estimate.cdf(places) - shares) ** 2)
            note = f" ({100 * refused / SAMPLES:.1f} %)" if refused else ""
            row.append(f"{errors.mean() / plain.mean():.2f}{note}")
        rows.append(row)
    print_table(["true law; known:", *kinds], rows)


def clusters() -> None:
    record = read_record(DATA / "old_faithful.csv", [], ReadOptions(), in_time_order=False)
    draws = generate(record, DrawRequest(20_000, {}, {})).draws
    print_table(
        ["Old Faithful", "Spearman", "Pearson", "under 3 min", "2.6 to 3.2 min"],
        [
            [
                name,
                f"{rank_correlations(rows)[0, 1]:.3f}",
                f"{np.corrcoef(rows.T)[0, 1]:.3f}",
                f"{np.mean(rows[:, 0] < 3):.3f}",
                f"{np.mean(np.abs(rows[:, 0] - 2.9) < 0.3):.3f}",
            ]
            for name, rows in (("data", record.values), ("draws", draws))
        ],
    )


def processes() -> None:
    rows = []
    for file, column in SERIES:
        record = read_record(DATA / file, [column], ReadOptions(), in_time_order=True)
        result = generate(record, DrawRequest(40_000, {}, {}, as_process=True))
        data, draws = record.values[:, 0], result.draws[:, 0]
        lags = zip(*(autocorrelation(each, 24)[[1, 24]] for each in (data, draws)), strict=True)
        rows.append(
            [
                f"{file}, {column}",
                result.process.memory,
                *(f"{recorded:.2f}, {drawn:.2f}" for recorded, drawn in lags),
                f"{draws.std() / data.std():.2f}",
                f"{np.diff(draws).std() / np.diff(data).std():.2f}",
            ]
        )
    print_table(["record", "m", "lag 1: data, draws", "lag 24", "sd ratio", "of steps"], rows)


def _weather(shape: tuple[int, ...], persistence: float, rng: np.random.Generator) -> np.ndarray:
    """A Weibull wind, and ice that comes with it on one row in five."""
    noise = rng.standard_normal((2, *shape))
    noise[..., 1:] *= math.sqrt(1 - persistence**2)
    first, second = signal.lfilter([1], [1, -persistence], noise)
    wind = np.sqrt(-special.log_ndtr(-first))
    return np.stack([wind, np.maximum(0, 0.6 * first + 0.8 * second - 0.85)], axis=-1)


def stress_intervals() -> None:
    print("Studies of simulated weather whose 90 % interval holds the true probability.\n")
    rng, rows = np.random.default_rng(1), []
    settings = [(200, 0, 100, mean) for mean in (4, 9, 25)] + [(2000, 200, 30, 16)]
    for size, period, studies, mean in settings:
        persistence = 0.7 if period else 0
        loads = _weather((2_000_000 // (period or 1), period or 1), persistence, rng)
        peaks = (loads[..., 0] ** 2 * (1 + loads[..., 1])).max(axis=1)
        truth = stats.norm(mean, mean / 10).sf(peaks).mean()
        found = [
            _study(_weather((size,), persistence, rng), mean, period, seed)
            for seed in range(studies)
        ]
        rows.append(
            [
                size,
                f"{period} steps" if period else "one load",
                f"{1 - truth:.2g}",
                f"{1 - np.median([each.estimate for each in found]):.2g}",
                f"{sum(each.low <= truth <= each.high for each in found)} of {studies}",
                sum(truth < each.low for each in found),
            ]
        )
    columns = ["rows", "failure in", "truth", "median estimate", "held", "too hopeful"]
    print_table(columns, rows)


def _study(loads: np.ndarray, mean: float, period: int, seed: int):
    with tempfile.TemporaryDirectory() as folder:
        np.savetxt(Path(folder, "loads.csv"), loads, "%.5f", ",", header="wind,ice", comments="")
        lines = itertools.chain(
            ["record: loads.csv", "loads: [wind, ice]", "stress: wind^2 * (1 + ice)"],
            [f"strength: {{distribution: normal, mean: {mean}, sd: {mean / 10}}}"],
            ["sample_every: 1h", f"period: {period}h"] if period else [],
        )
        path = Path(folder, "model.yaml")
        path.write_text("\n".join(lines))
        case = run_stress_study(load_stress_model(path, ReadOptions()), 30_000, 0.9, seed).dependent
    return (case.period.failure if period else case.failure).complement()


def main() -> None:
    prior_knowledge()
    stress_intervals()
    if has_data():
        clusters()
        processes()


if __name__ == "__main__":
    main()
