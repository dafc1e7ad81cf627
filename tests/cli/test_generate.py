import io
import json

import numpy as np
import pytest
from scipy import stats

LIVES = "hours\n" + "\n".join(map(str, [3, 120, 260, 410, 530, 800, 950, 1400, 1900, 3100]))
PAIRS = "a,b\n" + "\n".join(f"{i % 7 + 1},{i + 1}" for i in range(30))


def rows_of(result):
    assert result.exit_code == 0, result.stderr
    return np.loadtxt(io.StringIO(result.stdout), delimiter=",", skiprows=1)


def test_draws_from_old_faithful_keep_both_clusters_and_the_rank_correlation(cli, data):
    result = cli("generate", data / "old_faithful.csv", "-n", 5000)
    assert result.stdout.startswith("eruption_minutes,waiting_minutes\n")
    eruption, waiting = rows_of(result).T
    assert stats.spearmanr(eruption, waiting)[0] == pytest.approx(0.778, abs=0.03)
    assert np.mean(eruption < 3) == pytest.approx(97 / 272, abs=0.025)
    # The record has 2 % in the valley, and 2 % with a wait that belongs to the other cluster.
    assert np.mean(np.abs(eruption - 2.9) < 0.3) < 0.04
    assert np.mean((eruption < 3) != (waiting < 68)) < 0.06


def test_lives_stay_positive_and_the_seed_decides(cli):
    first, again, other = (cli("generate", "-", "--seed", s, stdin=LIVES) for s in (1, 1, 2))
    assert first.stdout == again.stdout != other.stdout
    assert len(rows_of(first)) == 1000
    assert rows_of(first).min() > 0
    assert "no value is negative" in first.stderr


def test_draws_have_what_is_known(cli):
    flags = ["--mean", 1100, "--variance", 1e6, "--quantile", "0.5=700", "--upper", 3200]
    draws = rows_of(cli("generate", "-", "-n", 20_000, *flags, stdin=LIVES))
    # Four standard errors of 20,000 draws.
    assert draws.mean() == pytest.approx(1100, abs=30)
    assert draws.var() == pytest.approx(1e6, rel=0.04)
    assert np.mean(draws < 700) == pytest.approx(0.5, abs=0.015)
    assert draws.max() <= 3200


def test_knowledge_of_one_column_leaves_the_other_alone(cli):
    draws = rows_of(cli("generate", "-", "-n", 5000, "--mean", "b:18", stdin=PAIRS))
    assert draws.mean(axis=0) == pytest.approx([3.83, 18], rel=0.03)


def test_small_changes_on_a_high_level_survive_printing(cli):
    text = "hz\n" + "\n".join(f"{110e6 + i / 10}" for i in range(20))
    assert len(set(rows_of(cli("generate", "-", "-n", 100, stdin=text)))) > 95


@pytest.mark.parametrize(
    ("text", "flags", "message"),
    [
        (LIVES, ["--mean", 5000], "hours: --mean: 5000 contradicts the data"),
        (LIVES, ["--lower", 100], ":2: hours: --lower: the bound 100 contradicts"),
        (LIVES, ["--mean", "nan"], "--mean: 'nan' is not a number"),
        (LIVES, ["--variance", -1], "--variance: must be above 0"),
        (LIVES, ["--quantile", "700"], "write 0.5=1200"),
        (LIVES, ["--quantile", "50=700"], "--quantile: the share 50 must lie between 0 and 1"),
        (LIVES, ["--quantile", "0.5=700", "--quantile", "0.5=800"], "0.5 is given twice"),
        (LIVES, ["--memory", 2], "add --process"),
        (LIVES, ["--process"], "too short for a process"),
        (LIVES, ["-n", 10**9], "more than 20,000,000 values"),
        (PAIRS, ["--mean", 3], "needs one of the columns 'a', 'b'"),
        (PAIRS, ["--columns", "c"], "there is no column 'c'; choose from 'a', 'b'"),
        ("x\n1\n2\nthree\n4\n5\n", [], ":4: x: 'three' is not a number"),
        ("x\n1\n", [], "at least 3 complete rows"),
        ("x\na\nb\n", [], "no column holds numbers"),
    ],
)
def test_bad_input_is_refused_with_its_cure(cli, text, flags, message):
    result = cli("generate", "-", *flags, stdin=text)
    assert (result.exit_code, result.stdout) == (2, "")
    assert message in result.stderr


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("count", [1, 200])
def test_the_report_and_json_set_data_and_draws_side_by_side(cli, tmp_path, count):
    text = "wave,flat\n" + "\n".join(f"{np.sin(i / 3):.3f},5" for i in range(80))
    page = tmp_path / "r.html"
    result = cli("generate", "-", "-n", count, "--process", "--json", "--report", page, stdin=text)
    found = json.loads(result.stdout)
    assert found["memory"] >= 2
    assert found["draws"]["flat"] == [5] * count
    assert found["columns"]["wave"]["smirnov"]["p_value"] > 0.01
    for words in ("Smirnov", "Mann–Whitney", "Autocorrelation of wave"):
        assert words in page.read_text("utf-8")


@pytest.mark.parametrize("flags", [(), ("--process",), ("--columns", "Serial no.")])
def test_an_identifier_is_drawn_only_as_it_was_written(cli, flags):
    serials = ["0007", "0120", "4500"]
    rows = [f"{serials[n % 3]},{n % 7}" for n in range(60)]
    result = cli("generate", "-", "-n", 200, *flags, stdin="\n".join(["Serial no.,faults", *rows]))
    drawn = [line.split(",") for line in result.stdout.splitlines()[1:]]
    assert {row[0] for row in drawn} == set(serials)
    assert result.stderr.count("is an identifier") == 1
