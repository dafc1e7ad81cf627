import json
import random

import numpy as np
import pytest
from scipy import stats

UNIT = "{distribution: exponential, mean: 4000, repair: 8}"
FIGURES = ("availability", "mean_time_between_outages", "mean_down_time")
COMMON = "common_cause: [{of: [a, b], beta: 0.1}]"
FAILS, MENDS = 1 / 4000, 1 / 8


def text(structure, more="", life=UNIT, names="ab", **others):
    elements = ", ".join(f"{n}: {e}" for n, e in (dict.fromkeys(names, life) | others).items())
    return f"elements: {{{elements}}}\nstructure: {structure}\n{more}"


def figures(found):
    """The unavailability, the mean up time and the mean down time."""
    availability, up, down = (found[key]["estimate"] for key in FIGURES)
    return [1 - availability, up, down]


def markov(rates, down):
    """The same figures, from a chain that is written out by hand."""
    size = 1 + max(map(max, rates))
    flows = np.zeros((size, size))
    flows[tuple(zip(*rates, strict=True))] = list(rates.values())
    balance = np.vstack([(flows - np.diag(flows.sum(axis=1))).T[1:], np.ones(size)])
    shares = np.linalg.solve(balance, np.eye(size)[-1])
    outages = sum(shares[a] * rate for (a, b), rate in rates.items() if b in down and a not in down)
    lost = shares[down].sum()
    return [lost, (1 - lost) / outages, lost / outages]


@pytest.mark.parametrize(
    "life",
    [
        UNIT,
        "{distribution: gamma, shape: 4, scale: 1000, repair: 480min}",
        "{distribution: uniform, low: 0, high: 8000, "
        "repair: {distribution: normal, mean: 8, sd: 1}}",
    ],
)
def test_two_in_parallel_give_the_exact_values_whatever_the_distributions(study, life):
    found = study(text("{parallel: [a, b]}", life=life))
    assert figures(found) == pytest.approx([3.98405e-6, 1_004_000, 4], rel=2e-6)
    assert all(found[key]["low"] == found[key]["high"] == found[key]["estimate"] for key in FIGURES)


def test_outages_that_are_rarer_than_rounding_errors_keep_their_precision(study):
    found = study(text("{parallel: [a, b, c, d, e, f, g, h]}", names="abcdefgh"))
    assert figures(found)[1:] == pytest.approx([501**8, 1], rel=1e-5)


@pytest.mark.parametrize("beta", [0, 0.1])
@pytest.mark.parametrize("switch", [1, 0.99])
def test_a_cold_spare_gives_the_values_of_its_markov_chain(study, beta, switch):
    # Both ready; one in repair; both in repair; one in repair, and the changeover failed.
    own = (1 - beta) * FAILS
    rates = {(0, 1): own * switch, (0, 3): own * (1 - switch), (0, 2): beta * FAILS}
    rates |= {(1, 2): FAILS, (1, 0): MENDS, (2, 1): 2 * MENDS, (3, 0): MENDS}
    structure = f"{{standby: {{of: [a, b], switch: {switch}}}}}"
    found = study(text(structure, COMMON.replace("0.1", str(beta))))
    assert figures(found) == pytest.approx(markov(rates, [2, 3]), rel=1e-5)


def test_a_common_cause_gives_the_values_of_its_markov_chain(study):
    rates = {(0, 1): 1.8 * FAILS, (0, 2): 0.1 * FAILS, (1, 2): FAILS}
    expected = markov(rates | {(1, 0): MENDS, (2, 1): 2 * MENDS}, [2])
    assert figures(study(text("{parallel: [a, b]}", COMMON))) == pytest.approx(expected, rel=1e-5)


def simulated(works, life, repair, *, cold=False, switch=1.0, causes=(), names="ab"):
    """An event-by-event simulation of 150,000 events that shares no code with the product."""
    rng = random.Random(1)
    left, failed, active = {name: life(rng) for name in names}, set(), names[0]
    times, outages = [0.0, 0.0], 0
    for _ in range(150_000):
        was_up = active is not None if cold else works(failed)
        ticking = [name for name in names if not cold or name == active or name in failed]
        shock, struck = min([(rng.expovariate(r), of) for of, r in causes] or [(np.inf, "")])
        name = min(ticking, key=left.get)
        wait = min(left[name], shock)
        times[was_up] += wait
        left |= {each: left[each] - wait for each in ticking}
        for each in sorted(set(struck) - failed) if wait == shock else [name]:
            failed ^= {each}
            left[each] = repair(rng) if each in failed else life(rng)
        if cold and active in failed:
            spares = sorted(set(names) - failed)
            active = spares[0] if spares and rng.random() < switch else None
        elif cold and active is None and name not in failed:
            active = name
        outages += was_up and not (active is not None if cold else works(failed))
    return [times[0] / sum(times), times[1] / outages, times[0] / outages]


# The simulations see over 5,000 outages, so 5 % is over three standard errors.
def test_common_causes_across_a_bridge_agree_with_an_independent_simulation(study):
    elements = text("", life="{distribution: exponential, mean: 100, repair: 20}", names="abcde")
    found = study(
        elements.split("structure")[0]
        + "network: {source: s, sink: t, edges: [[s,m,a], [s,n,b], [m,n,c], [m,t,d], [n,t,e]]}\n"
        + "common_cause: [{of: [a, e, c], beta: 0.3}, {of: [b, d], beta: 0.3}]"
    )
    expected = simulated(
        lambda failed: any(failed.isdisjoint(path) for path in ("ad", "be", "ace", "bcd")),
        lambda rng: rng.expovariate(0.007),
        lambda rng: rng.expovariate(1 / 20),
        causes=[("aec", 0.003), ("bd", 0.003)],
        names="abcde",
    )
    assert figures(found) == pytest.approx(expected, rel=0.05)


@pytest.mark.parametrize("shape", [0.7, 3])
def test_a_spare_that_is_not_exponential_agrees_with_an_independent_simulation(study, shape):
    repair = "{distribution: uniform, low: 20, high: 40}"
    life = f"{{distribution: weibull, shape: {shape}, scale: 100, repair: {repair}}}"
    found = study(text("{standby: {of: [a, b], switch: 0.9}}", life=life))
    expected = simulated(
        None,
        lambda rng: rng.weibullvariate(100, shape),
        lambda rng: rng.uniform(20, 40),
        cold=True,
        switch=0.9,
    )
    assert figures(found) == pytest.approx(expected, rel=0.05)
    assert all(found[key]["low"] < found[key]["estimate"] < found[key]["high"] for key in FIGURES)
    assert any("were simulated" in note for note in found["notes"])


def test_outages_too_rare_to_simulate_are_taken_from_the_means_with_a_note(study):
    structure = "{standby: {of: [a, b]}}"
    found = study(text(structure, life="{distribution: normal, mean: 4000, sd: 99, repair: 8}"))
    assert figures(found) == pytest.approx(figures(study(text(structure))), rel=1e-5)
    assert any("too rare to simulate" in note for note in found["notes"])


def test_the_intervals_are_those_of_the_data(study):
    life = "{data: lives.csv, fit: exponential, repair: {data: repairs.csv, fit: exponential}}"
    data = {"lives": "time\n" + "900\n3100\n" * 10, "repairs": "time\n" + "2\n14\n" * 5}
    found = study(text("a", life=life), **data)
    # The chi-squared and F intervals. 1,000 resamples give their ends within about 4 %.
    expected = {
        "mean_time_between_outages": 2 * 40_000 / stats.chi2.ppf([0.95, 0.05], 40),
        "mean_down_time": 2 * 80 / stats.chi2.ppf([0.95, 0.05], 20),
    }
    for key, ends in expected.items():
        assert [found[key]["low"], found[key]["high"]] == pytest.approx(ends, rel=0.06)
    odds = [1 / found["availability"][end] - 1 for end in ("high", "low")]
    assert odds == pytest.approx(8 / 2000 * stats.f.ppf([0.05, 0.95], 40, 20), rel=0.06)


def test_outages_are_shared_out_and_an_improvement_shows_both_results(study):
    model = text("{series: [a, b]}", b=UNIT.replace("4000", "1000"))
    found = study(model, "--improve=b=2")
    assert {e["name"]: e["share_of_outages"] for e in found["elements"]} == pytest.approx(
        {"a": 1 / 3, "b": 2 / 3}
    )
    assert figures(found)[1] == pytest.approx(4000 / 3)
    assert figures(found["without_improvement"])[1] == pytest.approx(800)


def test_a_fixed_reliability_lowers_the_availability_but_ends_no_up_time(study):
    found = study(text("{series: [a, b]}", b="{reliability: 0.9}"))
    assert figures(found) == pytest.approx([1 - 0.9 * 4000 / 4008, 4000, 8], rel=1e-6)
    assert any("down for good" in note for note in found["notes"])


def test_an_element_that_is_not_repaired_is_named(study):
    found = study(text("{series: [a, b]}", b="{distribution: exponential, mean: 4000}"))
    assert "availability" not in found
    assert any("repair is missing from 'b'" in note for note in found["notes"])


def test_a_stored_study_keeps_its_repair_and_its_standby(cli, model, tmp_path):
    path, store = model(text("{standby: {of: [a, b], switch: 0.99}}", COMMON)), tmp_path / "s.db"
    made = json.loads(cli("system", path, "--json", "--store", store).stdout)
    assert made.items() <= json.loads(cli("studies", store, "1", "--json").stdout).items()
    shown = cli("studies", store, "1", "--report", tmp_path / "r.html").stdout
    assert "mean time between outages, h" in shown
    assert "are common to all" in (tmp_path / "r.html").read_text()


@pytest.mark.parametrize(
    ("life", "words"),
    [
        (UNIT.replace("8", "soon"), "elements.a.repair"),
        (UNIT.replace("8", "-8"), "is negative"),
        (UNIT.replace("8", "[8]"), "should be a mean time"),
        (UNIT.replace("8", "{reliability: 1}"), "is not a time"),
        (UNIT.replace("8", "{data: absent.csv}"), "elements.a.repair.data"),
        ("{reliability: 0.9, repair: 8}", "needs a life"),
    ],
)
def test_a_mistake_in_a_repair_is_refused_with_its_place(cli, model, life, words):
    result = cli("system", model(text("a", life=life)))
    assert result.exit_code == 2
    assert words in result.stderr
