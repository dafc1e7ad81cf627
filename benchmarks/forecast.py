"""How well `forecast` does on public data and on simulated fleets, and how long it takes."""

import tempfile
import time
from dataclasses import replace
from pathlib import Path

import numpy as np

from agent.analysis.forecast.histories import read_histories
from agent.analysis.forecast.learning import FitSettings, learn
from agent.analysis.forecast.saving import save_model
from agent.analysis.forecast.unit_forecast import ForecastTarget, forecast_unit
from agent.core.inputs import Inspection
from agent.detect.monitor import Monitor
from agent.detect.replay import run_history
from agent.detect.wear.outlook import DEFAULT_RUNS
from agent.detect.wear.spec import WearSpec
from agent.files.options import ReadOptions
from agent.files.tables.table import read_table
from benchmarks._common import DATA, has_data, print_table
from benchmarks._fleets import (
    Result,
    cracks,
    ending_at,
    histories,
    lasers,
    leave_one_out,
    missing_half,
    nonlinear_wear,
    read_at_odd_times,
    simulated,
    steady_wear,
    straight_line,
    up_to,
)

CMAPSS_SENSOR = "s11"


def _public_data() -> None:
    rows = []
    for name, units, known, aim in (
        ("GaAs lasers", lasers(DATA), 2000, ForecastTarget(upper=10, until=4000)),
        ("Virkler cracks", cracks(DATA), 100_000, ForecastTarget(upper=30, until=220_000)),
    ):
        rows.append([name, "forecast", *leave_one_out(units, known, aim, FitSettings()).cells()])
        rows.append([name, "straight line", *straight_line(units, known, aim).cells()])
    as_recorded = leave_one_out(cracks(DATA, on_grid=False), known, aim, FitSettings())
    rows.append(["Virkler cracks, at their own ages", "forecast", *as_recorded.cells()])
    print_table(["one unit left out", "method", "90 % band covers", "Brier", "error"], rows)


def _cmapss() -> None:
    options = ReadOptions(columns={"time": "cycle", "value": CMAPSS_SENSOR})
    fleet, units = (
        read_histories(DATA / f"cmapss_fd001_{part}.csv", options).units
        for part in ("train", "test")
    )
    truth = read_table(DATA / "cmapss_fd001_rul.csv").numbers("rul")
    # Both come from the training engines alone: the level at failure, and the scatter.
    limit = np.mean([history.values[-3:].mean() for history in fleet.values()])
    noise = np.concatenate([np.diff(history.values) for history in fleet.values()]).std() / 2**0.5
    rows = []
    for settings in (FitSettings(noise=noise), FitSettings()):
        learned = learn(fleet, settings)
        lives = [
            forecast_unit(learned.model, unit, ForecastTarget(upper=limit), DEFAULT_RUNS, 1).lives
            for unit in units.values()
        ]
        low, median, high = np.array([list(life.remaining(life.now).values()) for life in lives]).T
        error = np.minimum(median, [life.last_age - life.now for life in lives]) - truth
        chosen = learned.selection.chosen
        rows.append(
            [
                f"--noise {noise:.3f}" if settings.noise else "noise ignored",
                f"{chosen.degree}, {chosen.memory}",
                f"{np.sqrt(np.mean(error**2)):.1f}",
                f"{error.mean():+.1f}",
                f"{np.mean((low <= truth) & (truth <= high)):.0%}",
                f"{np.mean(low <= truth):.0%}",
            ]
        )
    columns = [
        "degree, memory",
        "RMS error, cycles",
        "mean error",
        "90 % covers",
        "5 % bound holds",
    ]
    print_table([f"C-MAPSS {CMAPSS_SENSOR}, limit {limit:.2f}", *columns], rows)


def _simulated_fleets() -> None:
    plain, noisy = FitSettings(), FitSettings(noise=1.5)
    steady = (steady_wear, 12, 30.0)
    cases = {
        "nonlinear, chosen model": ((nonlinear_wear, 1, 3.0), plain, {}),
        "nonlinear, --degree 1": ((nonlinear_wear, 1, 3.0), replace(plain, degree=1), {}),
        "noisy units, --noise": (steady, noisy, {"unit_noise": 1.5}),
        "noisy units, ignored": (steady, plain, {"unit_noise": 1.5}),
        "all noisy, --noise": (steady, noisy, {"unit_noise": 1.5, "fleet_noise": 1.5}),
        "all noisy, ignored": (steady, plain, {"unit_noise": 1.5, "fleet_noise": 1.5}),
        "complete fleet": (steady, plain, {}),
        "half the readings missed": (steady, plain, {"spoil": missing_half}),
        "read at different ages, --step 3": (
            steady,
            FitSettings(step=3),
            {"spoil": read_at_odd_times},
        ),
        "histories end at the limit": ((steady_wear, 12, 25.0), plain, {"spoil": ending_at(25)}),
        "fleet of 6": (steady, plain, {"fleet_size": 6}),
    }
    rows = []
    for name, (problem, settings, keys) in cases.items():
        results = [simulated(*problem, settings, **keys, seed=seed) for seed in range(5)]
        means = np.mean([[r.coverage, r.brier, r.error] for r in results], axis=0)
        rows.append([name, *Result(*means).cells()])
    print_table(["simulated, mean of 5 fleets", "90 % band covers", "Brier", "error"], rows)


def _alarms(limit: float = 20, horizon: int = 3, units: int = 300) -> None:
    """Each unit is inspected at every step, one hour, until it has passed the limit."""
    random, end = np.random.default_rng(1), ending_at(limit)
    fleet = {str(n): end(h, random) for n, h in enumerate(histories(steady_wear(random, 80, 60)))}
    with tempfile.TemporaryDirectory() as folder:
        save_model(learn(fleet, FitSettings()), "h", path := Path(folder, "model.json"))
        keys = {"model": path, "age": "age", "limits": {"upper": limit}, "horizon": f"{horizon}h"}
        spec = WearSpec.model_validate({"kind": "wear", "topic": "t", **keys})
    found = []
    for unit in (end(h, random) for h in histories(steady_wear(random, units, 200))):
        inputs = map(Inspection, unit.ages * 3600, unit.values, unit.ages)
        events = run_history(Monitor("site", "unit", spec), inputs).events
        if events:
            details = events[0].details
            left = np.interp(limit, unit.values[-2:], unit.ages[-2:]) - details["age"]
            found.append((left, (details["remaining_life"]["p05"] or 0) <= left, len(events) > 1))
    left, holds, cleared = np.transpose(found)
    columns = ["raised before the limit", "at least 2 steps before", "median steps before"]
    shares = [f"{np.sum(left > steps) / units:.1%}" for steps in (0, horizon - 1)]
    print_table(
        ["wear alarm, simulated", *columns, "5 % bound holds", "cleared on the way"],
        [
            [
                *(f"{units} units, horizon {horizon} steps", *shares, f"{np.median(left):.1f}"),
                *(f"{holds[left > 0].mean():.1%}", f"{cleared.mean():.1%}"),
            ]
        ],
    )


def _speed() -> None:
    rows = []
    for units, steps in ((100, 200), (1000, 200), (100, 2000)):
        fleet = histories(steady_wear(np.random.default_rng(1), units, steps - 1))
        started = time.process_time()
        model = learn({str(n): history for n, history in enumerate(fleet)}, FitSettings()).model
        learned = time.process_time()
        for history in fleet[:10]:
            forecast_unit(
                model, up_to(history, steps / 4), ForecastTarget(upper=steps), DEFAULT_RUNS, 1
            )
        each = (time.process_time() - learned) / 10
        rows.append([f"{units:,} × {steps:,}", f"{learned - started:.1f}", f"{each:.2f}"])
    print_table(["units × readings", "CPU seconds to learn and select", "for each unit"], rows)


def main() -> None:
    _speed()
    _simulated_fleets()
    _alarms()
    if has_data():
        _cmapss()
        _public_data()


if __name__ == "__main__":
    main()
