"""Model and data files: what is read, and what a mistake is told."""

import pytest

FITTED = "elements: {a: {data: lives.csv, fit: exponential}}\nstructure: a"
LOG = """time,unit,event
2026-01-01T00:00:00Z,tx1,failure
2026-01-02T00:00:00Z,tx2,failure
2026-01-03T00:00:00Z,tx1,down
2026-01-04T00:00:00Z,tx1,up
2026-01-08T00:00:00Z,tx1,failure
2026-01-11T00:00:00Z,tx2,failure
"""
TWO = "elements:\n  tx1: {reliability: 0.9}\n  tx2: {reliability: 0.9}\n"
NETWORK = TWO + "network:\n  source: s\n  sink: t\n  directed: true\n  edges:\n  - [s, a, tx1]\n"


def one(keys):
    return f"structure: a\nelements:\n  a: {{{keys}}}\n"


@pytest.mark.parametrize(
    ("text", "line", "words"),
    [
        (TWO + "structure:\n  series:\n  - tx1\n  - parallel: [tx2, tz1]", 7, "did you mean 'tx1'"),
        (NETWORK + "  - [a, t, radio]", 10, "'radio' is an unknown element; use one of"),
        (NETWORK + "  - [b, t, tx2]", 8, "no path from the source 's' to the sink 't'"),
        (NETWORK + "  - [t, a, tx2]", 8, "turn an edge round"),
        (NETWORK, 6, "'t' is on no edge"),
        (NETWORK + "  - [a]", 10, "write an edge as"),
        (NETWORK + "  - [a, t]\n  nodes: {b: tx2}", 11, "'b' is on no edge"),
        (TWO + "structure:\n  k_of_n: {k: 3, of: [tx1, tx2]}", 5, "more than the 2 parts"),
        (TWO + "structure:\n  series: [tx1, {paralel: [tx2]}]", 5, "did you mean parallel"),
        (TWO + "structure: [tx1, tx2]", 4, "series"),
        (TWO, 1, "give structure or network"),
        (one("distribution: exponential, mean: -5"), 3, "negative"),
        (one("distribution: exponential, mean: nan"), 3, "out of range"),
        (one("distribution: weibull, shape: 2"), 3, "weibull takes shape and scale"),
        (one("distribution: weibull, shape: 2, scale: 1, mean: 3"), 3, "mean: does not belong"),
        (one("distribution: uniform, low: 5, high: 5"), 3, "must be above low"),
        (one("distribution: cauchy"), 3, "'weibull'"),
        (one("reliability: 1.2"), 3, "at most 1"),
        (one("fit: weibull"), 3, "needs data"),
        (one("data: none.csv"), 3, "none.csv"),
        (one("data: lives.csv, mean: 5"), 3, "goes under prior"),
        (one("data: lives.csv, prior: {mean: 500}"), 3, "prior.mean: 500 contradicts the data"),
        (one("data: lives.csv, unit: tx1"), 3, "table of lives"),
    ],
)
def test_a_mistake_in_the_model_gets_file_line_and_cure(cli, model, text, line, words):
    result = cli("system", model(text, lives="time\n10\n20\n35\n"))
    assert result.exit_code == 2
    assert f"model.yaml:{line}:" in result.stderr
    assert words in result.stderr


@pytest.mark.parametrize(
    ("rows", "place", "words"),
    [
        ("time\n10\n-3\n", "lives.csv:3", "negative"),
        ("time,event\n10,failed\n20,broken\n", "lives.csv:3", "write failed or running"),
        ("time,event\n10,1\n20,-1\n", "lives.csv:3", "write failed or running"),
        ("time,event\n10,1\n20,\n", "lives.csv:3", "write failed or running"),
        ("time,count\n10,1\n20,1.5\n", "lives.csv:3", "whole number"),
        ("time,entry\n10,0\n20,25\n", "lives.csv:3", "age on entry"),
        ("time,time_from\n10,0\n20,25\n", "lives.csv:3", "starts the interval"),
        ("time,event\n10,running\n", "model.yaml:1", "no life that ended"),
        ("time\n", "lives.csv", "add some lives"),
    ],
)
def test_a_mistake_in_the_data_gets_file_line_and_cure(cli, model, rows, place, words):
    result = cli("system", model(FITTED, lives=rows))
    assert result.exit_code == 2
    assert place in result.stderr
    assert words in result.stderr


@pytest.mark.parametrize(
    "rows",
    [
        "time,event\n24,failed\n48,Failed\n72,running\n",
        "Time;Event;Remark\n24,0;1;x\n48,0;1;y\n72,0;0;z\n",
        "time,event\n24,1.0\n48,1.0\n72,0.0\n",
        "life,censored\n24,0\n48,0\n72,1\n",
        "time (days),event\n1,1\n2,1\n3,0\n",
        "time,event,count,entry\n72,1,2,24\n48,0,1,\n",
        "operating_hours,event\n24,failure\n72,failure\n144,end\n",
        "interval_days\n2\n4\n",
        "50\n94\n",
    ],
)
def test_lives_are_read_in_each_of_their_forms(study, rows):
    (element,) = study(FITTED, lives=rows)["elements"]
    assert element["parameters"]["mean"] == pytest.approx(72, rel=1e-5)


def test_an_exported_failure_log_gives_each_units_operating_times(study):
    (element,) = study("time_unit: d\n" + FITTED, lives=LOG)["elements"]
    assert (element["failed"], element["parameters"]["mean"]) == (3, pytest.approx(5, rel=1e-5))
    (element,) = study(FITTED.replace("fit", "unit: tx1, fit"))["elements"]
    assert element["parameters"]["mean"] == pytest.approx(72, rel=1e-5)


def test_a_life_of_zero_is_kept_and_mentioned(study):
    found = study(FITTED.replace("exponential", "weibull"), lives="time\n0\n10\n25\n40\n70\n")
    assert found["elements"][0]["failed"] == 5
    assert "lives are zero" in found["notes"][0]


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        (("--improve", "tx3=2"), "unknown element"),
        (("--improve", "tx1"), "NAME=FACTOR"),
        (("--improve", "tx1=0"), "range"),
        (("--at", "-1"), "negative"),
        (("--at", "soon"), "not a duration"),
        (("--gamma", "100"), "range"),
    ],
)
def test_a_bad_flag_is_refused(cli, model, flags, words):
    result = cli("system", model(TWO + "structure: {series: [tx1, tx2]}"), *flags)
    assert result.exit_code == 2
    assert words in result.stderr


def test_marks_in_a_column_of_another_name_are_not_passed_over_in_silence(study):
    text = "elements: {a: {data: lives.csv}}\nstructure: a"
    notes = study(text, lives="time,outcome\n10,dead\n20,alive\n40,dead\n")["notes"]
    assert "'outcome' went unread" in notes[0]


def test_a_known_median_is_not_taken_for_a_misspelt_mean(cli, model):
    result = cli("system", model("elements: {a: {data: a.csv, prior: {median: 5}}}\nstructure: a"))
    assert result.exit_code == 2
    assert "as quantile: {0.5: " in result.stderr
