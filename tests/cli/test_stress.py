import json
from pathlib import Path

import docx
import numpy as np
import pytest
from scipy import signal, stats

pytestmark = pytest.mark.filterwarnings("error")
EXAMPLE = Path(__file__).parents[2] / "config" / "stress" / "mast.yaml"
MODEL = {"record": "loads.csv", "loads": "[a, b]", "stress": "a + b", "strength": 24}
LOADS = np.random.default_rng(1).multivariate_normal([10, 10], [[1, 0.8], [0.8, 1]], 2000)


@pytest.fixture
def stress(cli, tmp_path):
    def run(rows=LOADS, flags=("--json",), **keys):
        np.savetxt(tmp_path / "loads.csv", rows, "%.4f", ",", header="a,b", comments="")
        lines = [f"{key}: {value}\n" for key, value in (MODEL | keys).items()]
        (tmp_path / "m.yaml").write_text("".join(lines))
        return cli("stress", tmp_path / "m.yaml", "--runs", 30_000, *flags)

    return run


def answers(result):
    assert result.exit_code == 0, result.stderr
    return json.loads(result.stdout)


def test_normal_loads_give_the_closed_form_with_and_without_dependence(stress):
    found = answers(stress(strength="{distribution: normal, mean: 23, sd: 1}"))
    mean = LOADS.sum(axis=1).mean()
    variances = {"dependent": LOADS.sum(axis=1).var(), "independent": LOADS.var(axis=0).sum()}
    for case, variance in variances.items():
        # 30,000 draws give ±0.001, and the record's shape differs from a normal one by ±0.002.
        exact = stats.norm.cdf((23 - mean) / np.sqrt(variance + 1))
        assert found[case]["no_failure"]["estimate"] == pytest.approx(exact, abs=0.007)
        assert found[case]["safety_factor"]["estimate"] == pytest.approx(23 / mean, rel=0.003)
    tail = (23 - 1.645) / (mean + 2.326 * np.sqrt(variances["dependent"]))
    assert found["dependent"]["tail_safety_factor"] == pytest.approx(tail, rel=0.015)
    assert found["dependent"]["cycles"] is None


def test_the_interval_for_a_fixed_strength_is_clopper_and_pearsons(stress):
    found = answers(stress(LOADS[:200], strength=22))["dependent"]["no_failure"]
    exact = stats.binomtest(round(200 * found["estimate"]), 200).proportion_ci(0.9)
    # 1,000 resamples place each end to ±0.002, and rounding to whole rows to ±0.0025.
    assert (found["low"], found["high"]) == pytest.approx(tuple(exact), abs=0.008)


def test_a_record_without_a_failure_gives_no_certainty(stress):
    found = answers(stress(LOADS[:50], strength=26))
    assert found["dependent"]["no_failure"]["low"] < 0.9999
    assert "cannot say how rare" in found["cautions"][0]


def test_a_part_keeps_its_strength_for_the_period_and_cycles_follow_rices_formula(stress):
    noise = np.random.default_rng(1).normal(0, 0.6, (400, 3000))
    series = signal.lfilter([1], [1, -0.8], noise)
    found = answers(
        stress(
            np.column_stack([series[0], series[0]]),
            stress="a",
            strength="{distribution: uniform, low: 0.5, high: 2.5}",
            sample_every="1h",
            period="1d",
            levels="[0]",
        )
    )
    truth = stats.uniform(0.5, 2).sf(series[1:, -2400:].reshape(-1, 24).max(axis=1)).mean()
    period = found["dependent"]["no_failure_in_period"]
    # The record holds 125 periods, which tell this probability to ±0.03.
    assert period["estimate"] == pytest.approx(truth, abs=0.07)
    assert period["low"] < period["estimate"] < period["high"] < period["low"] + 0.2
    (crossings,) = found["dependent"]["cycles"]["upcrossings"]
    assert crossings["count"] == pytest.approx(24 * np.arccos(0.8) / (2 * np.pi), rel=0.15)


def test_few_tests_of_strength_widen_the_interval(stress, tmp_path):
    def width(count):
        tests = stats.norm(23, 1).ppf((np.arange(count) + 0.5) / count)
        np.savetxt(tmp_path / "tests.csv", tests, "%.3f", header="MPa", comments="")
        found = answers(stress(strength="{data: tests.csv}"))["dependent"]["no_failure"]
        assert found["estimate"] == pytest.approx(0.92, abs=0.02)
        return found["high"] - found["low"]

    assert width(8) > 3 * width(3000)


@pytest.mark.parametrize(("formula", "no_failure"), [("0 * a", 1), ("-a", 1), ("24 + 0 * a", 0)])
def test_odd_stresses_get_plain_answers(stress, formula, no_failure):
    keys = {"stress": formula, "sample_every": "1h", "period": "1h"}
    found = answers(stress(LOADS[:60], **keys))["dependent"]
    assert found["no_failure"]["estimate"] == no_failure
    assert found["no_failure_in_period"]["estimate"] == no_failure
    assert "nan" not in stress(LOADS[:60], flags=(), **keys).stdout


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"stress": "a + c"}, "m.yaml:3: stress: 'c' is neither"),
        ({"stress": "2 * pi"}, "m.yaml:3: stress: uses no load"),
        ({"stress": "sqrt(a - 10)"}, "loads.csv:"),
        ({"stress": f"sqrt(a - {LOADS[:, 0].min() - 0.001})"}, "at the drawn loads"),
        ({"record": "none.csv"}, "m.yaml:1: record: "),
        ({"loads": "{a: wind, b: b}"}, "m.yaml:2: loads.a: "),
        ({"loads": "[a, b, wind speed]"}, "m.yaml:2: loads: 'wind speed' cannot stand"),
        ({"loads": "{a: {prior: {mean: 12}}, b: b}"}, "m.yaml:2: loads.a.prior: the knowledge"),
        ({"strength": -5}, "m.yaml:4: strength: "),
        ({"strength": "{mean: 5}"}, "m.yaml:4: strength: should be a number"),
        ({"strength": "{distribution: normal, mean: 5}"}, "strength.sd: is missing"),
        ({"constants": "{a: 1}"}, "m.yaml:5: constants: 'a' is a load too"),
        ({"period": "1y"}, "m.yaml:5: period: needs the time between"),
        ({"period": "1s", "sample_every": "1h"}, "m.yaml:5: period: is shorter than one step"),
    ],
)
def test_a_mistake_gets_file_line_and_cure(stress, keys, message):
    result = stress(**keys)
    assert result.exit_code == 2
    assert message in result.stderr


def test_the_example_shows_that_ignoring_dependence_flatters_the_mast(cli, tmp_path):
    result = cli("stress", EXAMPLE, "--runs", 20_000, "--report", tmp_path / "r.docx")
    assert result.exit_code == 0
    assert "load cycles in 1 y" in result.stdout
    label, *cells = (
        cell.text for cell in docx.Document(tmp_path / "r.docx").tables[0].rows[2].cells
    )
    dependent, independent = (float(cell.split()[0]) for cell in cells)
    assert label == "no failure in 1 y"
    assert dependent < independent < 1


def test_small_cycles_that_come_from_smoothing_a_coarse_record_are_pointed_out(stress):
    slow = signal.lfilter([0.1], [1, -0.995], np.random.default_rng(1).normal(size=(2, 2000)))
    found = answers(stress(slow.T.round(), sample_every="1h"))
    assert any("times as many cycles" in caution for caution in found["cautions"])


def test_the_low_end_allows_for_a_long_tail_that_the_record_does_not_show(stress):
    rng, truth = np.random.default_rng(1), stats.norm.cdf(np.log(40))
    records = (np.exp(rng.normal(0, np.sqrt(0.5), (200, 2))) for _ in range(10))
    found = [answers(stress(rows, stress="a * b", strength=40)) for rows in records]
    assert sum(each["dependent"]["no_failure"]["low"] <= truth for each in found) >= 9


def test_cycles_far_from_the_records_rate_get_a_caution_that_says_how_far(cli, cases, data):
    result = cli("stress", cases / "files/stress_skab.yaml", "--runs", 20_000, "--json")
    found = json.loads(result.stdout)
    drawn, recorded = (
        [each["count"] for each in cycles["by_range"][:2]]
        for cycles in (found["dependent"]["cycles"], found["recorded_cycles"])
    )
    ratio = max(a / b for a, b in zip(drawn, recorded, strict=True))
    assert ratio > 1.5
    assert any(f"The draws have {ratio:.2g} times as many" in text for text in found["cautions"])
