import itertools
import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from agent.analysis.system.solvers.exact import decision_diagram
from agent.analysis.system.structure import Edge, Network, VotingBlock, combine
from agent.analysis.system.substitution import path_structure

UNIT = "{distribution: exponential, mean: 4000}"
WEARING = "{distribution: weibull, shape: 3, scale: 1000}"
COMMON = "common_cause: [{of: [a, b], beta: 0.1}]"


def text(structure, more="", life=UNIT, names="abcd"):
    elements = ", ".join(f"{name}: {life}" for name in names)
    return f"elements: {{{elements}}}\nstructure: {structure}\n{more}"


@pytest.mark.parametrize(
    ("structure", "more", "mean"),
    [
        ("{standby: {of: [a, b], switch: 0.99}}", "", 7960),
        ("{standby: {of: [a, b, c], switch: 0.5}}", "", 7000),
        ("{standby: {of: [a, b], switch: 0}}", "", 4000),
        ("{standby: {of: [{standby: {of: [a, b]}}, {parallel: [c, d]}]}}", "", 14000),
        ("{parallel: [a, b]}", COMMON, 8000 - 4000 / 1.9),
        ("{series: [a, b]}", COMMON, 4000 / 1.9),
        ("{parallel: [a, b]}", COMMON.replace("0.1", "1"), 4000),
        ("{standby: {of: [a, b], switch: 0.99}}", COMMON, 4000 * (1 + 0.9 * 0.99)),
        ("{standby: {of: [{series: [a, c]}, {series: [b, d]}]}}", COMMON, 2000 * 1.95),
        ("{standby: {of: [{parallel: [a, b]}, c]}}", COMMON, 12000 - 4000 / 1.9),
        # The first failure comes after 4000 / 1.9 h, and 0.9 of 1.9 such failures are survived.
        (
            "{series: [c, {standby: {of: [a, b]}}]}",
            COMMON.replace("b]", "b, c]"),
            4000 / 1.9 * (1 + 0.9 / 1.9),
        ),
    ],
)
def test_the_mean_life_equals_its_closed_form(study, structure, more, mean):
    found = study(text(structure, more))
    assert found["mean_life"]["estimate"] == pytest.approx(mean, rel=2e-6)
    assert sum(each["share_of_failures"] for each in found["elements"]) == pytest.approx(1)
    assert "availability" not in found


@pytest.mark.parametrize(
    ("life", "total"),
    [
        (UNIT, lambda n: stats.gamma(n, scale=4000)),
        ("{distribution: gamma, shape: 0.5, scale: 50}", lambda n: stats.gamma(0.5 * n, scale=50)),
        ("{distribution: normal, mean: 1000, sd: 2}", lambda n: stats.norm(1000 * n, 2 * n**0.5)),
    ],
)
@pytest.mark.parametrize("count", [2, 3])
def test_cold_spares_add_their_lives(study, life, total, count):
    shares = [1e-4, 0.1, 0.5, 0.99]
    flags = [f"--at={time}" for time in total(count).ppf(shares)]
    found = study(text(f"{{standby: {{of: {list('abcd'[:count])}}}}}", life=life), *flags)
    assert [1 - each["estimate"] for each in found["reliability"]] == pytest.approx(shares, 2e-3)
    assert found["variance"]["estimate"] == pytest.approx(total(count).var(), rel=1e-3)


@pytest.mark.parametrize("flags", [(), ("--simulate",)])
def test_wearing_spares_with_a_common_cause_agree_with_a_simulation(study, flags):
    rng = np.random.default_rng(1)
    a, b, c = 1000 * rng.weibull(3, (3, 400_000))
    lives = np.maximum(a + b * (rng.random(len(a)) < 0.8 * 0.9), c)
    structure = "{parallel: [c, {standby: {of: [a, b], switch: 0.8}}]}"
    found = study(text(structure, COMMON, WEARING), "--at=1500", *flags)
    # Four standard errors of 100,000 runs.
    assert found["mean_life"]["estimate"] == pytest.approx(lives.mean(), abs=7)
    assert found["reliability"][0]["estimate"] == pytest.approx(np.mean(lives > 1500), abs=0.007)


def test_a_spare_has_the_interval_of_its_data(study):
    life, data = "{data: lives.csv, fit: exponential}", "time\n" + "900\n3100\n" * 10
    one, two = (
        study(text(structure, life=life), lives=data)["mean_life"]
        for structure in ("a", "{standby: {of: [a, b]}}")
    )
    for key in ("estimate", "low", "high"):
        assert two[key] == pytest.approx(2 * one[key], rel=0.01)


def test_a_block_stands_on_a_node_or_an_edge(study):
    elements = text("").split("structure")[0]
    group = "{standby: {of: [a, b], switch: 0.99}}"
    for network in (
        f"edges: [[s, t, {group}]]",
        f"edges: [[s, m], [m, t]], nodes: {{m: {group}}}",
        f"edges: [[s, t]], nodes: {{t: {group}}}",
    ):
        found = study(f"{elements}network: {{source: s, sink: t, {network}}}", "--paths=9")
        assert found["mean_life"]["estimate"] == pytest.approx(7960, rel=1e-6)
        assert sorted(found["minimal_paths"]["paths"]) == [["a"], ["b"]]


NAMES = st.sampled_from("abcde")
BLOCKS = st.lists(NAMES, min_size=1, max_size=4).flatmap(
    lambda parts: st.integers(1, len(parts)).map(lambda k: VotingBlock(k, tuple(parts)))
)


@settings(max_examples=60, deadline=None)
@given(st.lists(BLOCKS, min_size=6, max_size=6), st.booleans(), st.sampled_from(["", *"smnt"]))
def test_blocks_in_a_network_work_when_their_parts_say_so(groups, directed, node):
    edges = tuple(Edge(*ends, str(n)) for n, ends in enumerate(["sm", "sn", "mn", "mt", "nt"]))
    groups = {str(n): group for n, group in enumerate(groups)}
    network = Network("s", "t", edges, directed, {node: "5"} if node else {}, groups)
    states = dict(
        zip("abcde", np.array(list(itertools.product([0.0, 1], repeat=5))).T, strict=True)
    )
    expected = combine(network, {name: combine(group, states) for name, group in groups.items()})
    assert list(decision_diagram(path_structure(network)).reliability(states)) == list(expected)


@pytest.mark.parametrize(
    ("structure", "more", "words"),
    [
        ("{series: [a, {standby: {of: [a, b]}}]}", "", "'a' is in a standby block and in another"),
        ("{standby: {of: [a, a]}}", "", "'a' is in a standby block and in another"),
        ("{standby: {of: [a]}}", "", "standby.of"),
        ("{standby: {of: [a, b], switch: 99}}", "", "standby.switch"),
        ("{standby: {of: [a, b, c]}}", COMMON, "only a part of a standby block"),
        ("{parallel: [a, b]}", COMMON.replace("b]", "bb]"), "did you mean 'b'"),
        ("{parallel: [a, b]}", COMMON.replace("b]", "a]"), "repeats 'a'"),
        ("{parallel: [a, b]}", COMMON[:-1] + ", {of: [a, c], beta: 0.95}]", "more than all"),
        ("a", "layout: {a: [1]}", "layout.a"),
    ],
)
def test_a_mistake_is_refused_with_its_place(cli, model, structure, more, words):
    result = cli("system", model(text(structure, more)))
    assert result.exit_code == 2
    assert words in result.stderr


def test_no_figure_depends_on_the_layout(study):
    plain = text("{parallel: [a, b]}")
    found = study(plain + "layout: {a: [120, -40.5], gone: [0, 0]}", "--at=4000")
    assert found == study(plain, "--at=4000")
    assert found["reliability"][0]["estimate"] == pytest.approx(1 - (1 - math.exp(-1)) ** 2)
