"""Fits beside their data, extrapolated curves, and elements that only seem strong."""

import numpy as np
import pytest
from scipy import stats

from agent.analysis.system.model import load_model
from agent.analysis.system.output.report import study_report
from agent.analysis.system.results import StudyOptions
from agent.analysis.system.store import load_studies, save_study
from agent.analysis.system.study import run_study
from agent.files.options import ReadOptions
from agent.report.model import Plot
from agent.report.plots import render_png

LIVES = np.array([120.0, 340, 95, 610, 270, 450, 180, 820, 230])
COMPLETE = "time\n" + "\n".join(map(str, LIVES))
CENSORED = "time,event,count\n100,1,1\n150,0,2\n200,1,1\n300,1,1\n350,0,4"
INSPECTED = "time_from,time,event,count\n0,100,1,2\n100,200,1,3\n200,300,1,1\n,300,0,4"
LATE = "time,entry\n120,100\n340,200\n610,100\n450,300\n500,100"


@pytest.fixture
def studied(tmp_path):
    def run(text, lives=COMPLETE):
        (tmp_path / "lives.csv").write_text(lives)
        (tmp_path / "model.yaml").write_text(text)
        model = load_model(tmp_path / "model.yaml", 1, ReadOptions())
        study = run_study(model, StudyOptions())
        number = save_study(tmp_path / "studies.db", model, study)
        return load_studies(tmp_path / "studies.db", (number,))[0].study

    return run


def one(fit):
    keys = f"data: lives.csv, fit: {fit}" if fit else "data: lives.csv"
    return f"elements: {{a: {{{keys}}}}}\nstructure: {{series: [a]}}"


def plots(study):
    return [block for block in study_report(study).blocks if isinstance(block, Plot)]


def test_the_intervals_of_parameters_are_the_exact_ones_for_complete_data(studied):
    mean = studied(one("exponential")).elements[0].fit.parameters["mean"]
    exact = 2 * LIVES.sum() / stats.chi2.ppf([0.95, 0.05], 18)
    # A tail quantile of 1,000 resamples has a standard error of about 2.5 %.
    assert (mean.low, mean.high) == pytest.approx(exact, rel=0.07)
    sigma = studied(one("lognormal")).elements[0].fit.parameters["sigma"]
    exact = np.log(LIVES).std() * np.sqrt(9 / stats.chi2.ppf([0.95, 0.05], 8))
    assert (sigma.low, sigma.high) == pytest.approx(exact, rel=0.07)


@pytest.mark.parametrize(
    ("lives", "observed"),
    [
        (COMPLETE, np.arange(1, 10) / 10),
        (CENSORED, 1 - np.cumprod([9 / 10, 6 / 7, 5 / 6])),
        (INSPECTED, [0.2, 0.5, 0.6]),
    ],
    ids=["mean ranks", "adjusted ranks", "inspections"],
)
def test_the_points_are_those_of_the_data_alone(studied, lives, observed):
    assert studied(one("weibull"), lives).elements[0].fit.observed == pytest.approx(observed, 1e-3)


@pytest.mark.parametrize(
    "fit", ["exponential", "weibull", "normal", "lognormal", "gamma", "uniform"]
)
def test_a_fit_is_straight_on_its_paper(studied, fit):
    plot = plots(studied(one(fit)))[-1]
    x, y = np.array(plot.layers[0].x), np.array(plot.layers[0].y)
    inside = (plot.y_range[0] < y) & (y < y.max())
    x = np.log(x) if plot.x_scale == "log" else x
    assert np.corrcoef(x[inside], y[inside])[0, 1] == pytest.approx(1, abs=1e-9)
    assert "50" in plot.y_ticks.values()


@pytest.mark.parametrize("lives", [INSPECTED, LATE, "time,event\n5,1\n9,0"], ids=range(3))
def test_any_data_can_be_drawn(studied, lives):
    assert render_png(plots(studied(one(None), lives))[-1]).startswith(b"\x89PNG")


def test_curves_are_dashed_beyond_a_censored_record(studied):
    study = studied(one("weibull"), CENSORED)
    assert 350 < study.extrapolated_from < 370
    for plot in plots(study):
        (dashed,) = (layer for layer in plot.layers if getattr(layer, "style", "") == "dashed")
        assert dashed.x[0] == pytest.approx(350, abs=10)
    assert studied(one("weibull")).extrapolated_from is None


@pytest.mark.parametrize(
    "block", ["{parallel: [good, bad]}", "{parallel: [good, {standby: {of: [bad, worse]}}]}"]
)
def test_a_short_lived_spare_is_not_strong_and_its_redundancy_is_worth_nothing(studied, block):
    lives = {"good": 50_000, "bad": 30, "worse": 20}
    elements = [
        f"  {name}: {{distribution: exponential, mean: {mean}}}" for name, mean in lives.items()
    ]
    study = studied("\n".join(["elements:", *elements, f"structure: {block}"]))
    (bad,) = (each for each in study.elements if each.name == "bad")
    assert (bad.rank, bad.little_influence) == ("ordinary", True)
    assert bad.mean_life_without == pytest.approx(50_000, rel=1e-3)
    assert any(note.startswith("bad:") and "next to nothing" in note for note in study.notes)


def test_a_long_lived_element_is_strong_unless_it_causes_the_outages(studied):
    text = """elements:
  a: {distribution: exponential, mean: 1000, repair: 1}
  b: {distribution: exponential, mean: 1000, repair: 1}
  mast: {distribution: exponential, mean: 100000, repair: {data: lives.csv, fit: lognormal}}
structure: {series: [mast, {parallel: [a, b]}]}"""
    mast = studied(text).elements[-1]
    assert (mast.name, mast.rank, list(mast.repair_fit.parameters)) == (
        "mast",
        "weak",
        ["median", "sigma"],
    )
    unrepaired = text.replace(", repair: 1", "").replace(
        ", repair: {data: lives.csv, fit: lognormal}", ""
    )
    assert studied(unrepaired).elements[-1].rank == "strong"
