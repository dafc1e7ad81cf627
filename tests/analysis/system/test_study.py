"""The figures of whole studies, against closed forms."""

import itertools
import math

import numpy as np
import pytest
from scipy import stats

from agent.analysis.system.model import load_model
from agent.analysis.system.results import StudyOptions
from agent.analysis.system.study import first_estimates
from agent.files.options import ReadOptions

PAIR = """
elements:
  a: {distribution: exponential, mean: 100}
  b: {distribution: exponential, rate: 0.0025}
structure: {series: [a, b]}
"""
MIXED = """
elements:
  a: {distribution: weibull, shape: 2, scale: 100}
  b: {distribution: gamma, shape: 3, scale: 50}
  c: {distribution: lognormal, median: 90, sigma: 0.5}
  d: {reliability: 0.97}
  e: {reliability: 0.95}
structure: {series: [d, e, {k_of_n: {k: 2, of: [a, b, c]}}]}
"""
LIVES = "time\n" + "".join(f"{x:.1f}\n" for x in np.random.default_rng(1).gamma(3, 50, 15))


@pytest.mark.parametrize(
    ("keys", "law", "mode"),
    [
        ("exponential, mean: 6000", stats.expon(scale=6000), 0),
        ("weibull, shape: 1.5, scale: 9000", stats.weibull_min(1.5, scale=9000), 4326.7),
        ("weibull, shape: 0.4, scale: 1e-3", stats.weibull_min(0.4, scale=1e-3), 0),
        ("normal, mean: 1e6, sd: 100", stats.norm(1e6, 100), 1e6),
        ("lognormal, median: 500, sigma: 1.5", stats.lognorm(1.5, scale=500), 52.7),
        ("lognormal, mu: 2, sigma: 0.5", stats.lognorm(0.5, scale=math.e**2), 5.755),
        ("gamma, shape: 3, scale: 2d", stats.gamma(3, scale=48), 96),
        ("uniform, low: 100, high: 700", stats.uniform(100, 600), None),
    ],
)
def test_one_element_has_its_distributions_figures(study, keys, law, mode):
    found = study(f"elements: {{a: {{distribution: {keys}}}}}\nstructure: a", "--at", law.isf(0.3))
    assert found["mean_life"]["estimate"] == pytest.approx(law.mean(), rel=1e-6)
    assert found["variance"]["estimate"] == pytest.approx(law.var(), rel=1e-4)
    assert found["gamma_life"]["estimate"] == pytest.approx(law.isf(0.9), rel=1e-8)
    assert found["median_life"]["estimate"] == pytest.approx(law.median(), rel=1e-8)
    assert found["reliability"][0]["estimate"] == pytest.approx(0.3, abs=1e-10)
    assert found["mean_life"]["low"] == found["mean_life"]["high"]
    table = found["distribution"]
    assert table["cumulative"] == pytest.approx(law.cdf(table["time"]), abs=1e-10)
    if mode is not None:
        assert found["mode"] == pytest.approx(mode, rel=2e-3)
        assert table["density"][1:] == pytest.approx(law.pdf(table["time"][1:]), rel=1e-3)


def test_the_weakest_element_comes_first(study):
    a, b = study(PAIR, "--at", 50)["elements"]
    assert (a["name"], a["rank"]) == ("a", "weak")
    assert (a["share_of_failures"], b["share_of_failures"]) == pytest.approx((0.8, 0.2))
    assert (a["importance"], b["importance"]) == pytest.approx(np.exp([-50 / 400, -50 / 100]))
    assert a["mean_life_if_doubled"] == pytest.approx(1 / 0.0075, rel=1e-5)


def test_an_improvement_is_set_beside_the_system_without_it(study):
    found = study(PAIR, "--improve", "a=4")
    assert found["mean_life"]["estimate"] == pytest.approx(200)
    assert found["without_improvement"]["mean_life"]["estimate"] == pytest.approx(80)
    assert found["without_improvement"]["mean_life_gain"]["estimate"] == pytest.approx(2.5)


def test_the_gain_is_surer_than_the_lives_that_it_compares(study):
    found = study("elements: {a: {data: a.csv}}\nstructure: a", "--improve", "a=2", a=LIVES)
    gain = found["without_improvement"]["mean_life_gain"]
    assert (gain["low"], gain["high"]) == pytest.approx((2, 2), rel=1e-3)


def test_fixed_reliabilities_alone_have_no_mean_life(study):
    text = "elements: {a: {reliability: 0.8}, b: {reliability: 0.5}}\nstructure: {series: [a, b]}"
    found = study(text, "--improve", "b=5", "--at", 7)
    assert found["reliability"][0]["estimate"] == pytest.approx(0.8 * 0.9)
    assert found["mean_life"]["estimate"] is None
    assert found["gamma_life"]["estimate"] == 0
    assert "unbounded" in found["notes"][0]
    assert found["elements"][0]["share_of_failures"] == pytest.approx(0.2 * 0.95 / 0.28)


def test_an_element_named_twice_is_one_part(study):
    found = study(PAIR.replace("{series: [a, b]}", "{parallel: [a, a]}"))
    assert found["mean_life"]["estimate"] == pytest.approx(100)
    assert "'b'" in found["notes"][0]


def test_simulation_agrees_with_the_exact_answer_within_its_stated_error(study):
    flags = ("--at", 60, "--gamma", 80)
    exact, simulated = study(MIXED, *flags), study(MIXED, *flags, "--simulate")
    assert (exact["method"], simulated["method"]) == ("exact", "simulation")
    pairs = [(exact[key], simulated[key]) for key in ("mean_life", "gamma_life", "variance")]
    for true, figure in [*pairs, (exact["reliability"][0], simulated["reliability"][0])]:
        error = figure["simulation_error"]
        assert 0 < error < 0.01 * true["estimate"]
        assert figure["estimate"] == pytest.approx(true["estimate"], abs=4 * error)
        assert figure["high"] - figure["low"] == pytest.approx(2 * 1.66 * error, rel=0.05)
    for true, element in zip(exact["elements"], simulated["elements"], strict=True):
        for key in ("share_of_failures", "importance"):
            # Four standard errors of a share of 100,000 runs.
            assert element[key] == pytest.approx(true[key], abs=0.0065)


def test_a_network_too_wide_is_simulated_and_says_so(study):
    pairs = list(itertools.combinations(range(18), 2))
    elements = ", ".join(f"e{a}_{b}: {{distribution: exponential, mean: 1}}" for a, b in pairs)
    edges = ", ".join(f"[{a}, {b}, e{a}_{b}]" for a, b in pairs)
    text = f"elements: {{{elements}}}\nnetwork: {{source: 0, sink: 17, edges: [{edges}]}}"
    found = study(text, "--runs", 1000, "--at", 0.01)
    assert found["method"] == "simulation"
    assert "too wide" in found["notes"][0]
    assert found["reliability"][0]["low"] < found["reliability"][0]["estimate"] == 1


def test_more_runs_do_not_narrow_what_the_data_leaves_open(study):
    text = MIXED.replace("{distribution: gamma, shape: 3, scale: 50}", "{data: b.csv}")
    found = [study(text, b=LIVES)]
    found += [study(text, "--simulate", "--runs", runs) for runs in (20_000, 200_000)]
    exact, *others = (each["mean_life"]["high"] - each["mean_life"]["low"] for each in found)
    # The width from 300 resamples has a standard error of 5 %.
    assert others == pytest.approx([exact, exact], rel=0.15)


def test_the_seed_moves_the_intervals_and_confidence_widens_them(study):
    text = "elements: {a: {data: a.csv, fit: gamma}}\nstructure: a"
    first = study(text, a=LIVES)["mean_life"]
    assert study(text)["mean_life"] == first
    other = study(text, "--seed", 2)["mean_life"]
    assert other["estimate"] == first["estimate"]
    assert other["low"] != first["low"]
    surer = study(text, "--confidence", 0.99)["mean_life"]
    assert surer["low"] < first["low"] < first["high"] < surer["high"]


def test_a_share_that_only_the_start_meets_has_no_life(study):
    text = """
elements: {switch: {reliability: 0.9}, a: {distribution: weibull, shape: 3, scale: 100}}
structure: {series: [switch, a]}"""
    assert study(text)["gamma_life"]["estimate"] == 0
    for seed in range(3):
        life = study(text, "--simulate", "--runs", 1000, "--seed", seed)["gamma_life"]
        assert 0 <= life["low"] <= life["high"] < 100


def test_an_element_on_no_path_is_pointed_out(study):
    text = """
elements: {a: {reliability: 0.9}, b: {reliability: 0.9}}
network: {source: s, sink: t, edges: [[s, m, a], [m, t, null], [s, n, b]]}"""
    assert "so of no effect: 'b'" in study(text)["notes"][-1]


@pytest.mark.parametrize(
    "text",
    [
        MIXED,
        PAIR.replace("series: [a, b]", "standby: {of: [a, b], switch: 0.9}"),
        PAIR.replace("distribution: exponential, mean: 100", "data: lives.csv"),
    ],
)
def test_the_first_estimates_have_the_four_digits_of_the_whole_study(study, model, text):
    whole = study(text, lives=LIVES)
    loaded = load_model(model(text), StudyOptions.seed, ReadOptions())
    first = first_estimates(loaded, StudyOptions())
    for figure in ("mean_life", "gamma_life", "median_life"):
        assert first[figure]["estimate"] == pytest.approx(whole[figure]["estimate"], rel=5e-5)
