import numpy as np
import pytest
from scipy import stats

from agent.analysis.generators.prior import NO_PRIOR, PriorKnowledge
from agent.analysis.system.lifetimes.life_data import life_data
from agent.analysis.system.lifetimes.lives import ESTIMATE
from agent.analysis.system.lifetimes.nonparametric import life_from_data
from agent.core.errors import InputError
from benchmarks.system_coverage import SITE, coverage

ALONE = "elements: {a: {data: lives.csv}}\nstructure: a"
LAW = stats.weibull_min(2, scale=100)
MOSTLY_RUNNING = "time,event,count\n30,1,1\n55,1,1\n70,1,1\n90,1,1\n100,0,20\n"
TIMES = np.array([40.0, 80, 120])


def life_of(data, prior=NO_PRIOR):
    return life_from_data(data, prior, 1.0, 400, np.random.default_rng(1)).life


def table(lives):
    return "time\n" + "".join(f"{life:.3f}\n" for life in lives)


def censored(size, seed=1):
    rng = np.random.default_rng(seed)
    lives, ends = LAW.rvs(size, random_state=rng), rng.uniform(0, 300, size)
    return life_data(np.minimum(lives, ends), np.where(lives < ends, lives, np.inf))


def means(life):
    return np.trapezoid(life.curves, life.knots)


def test_complete_data_keeps_its_mean(study):
    lives = LAW.rvs(25, random_state=1)
    mean = study(ALONE, lives=table(lives))["mean_life"]
    assert mean["estimate"] == pytest.approx(lives.mean(), rel=1e-3)
    # Student's interval is about right for so mild a skew.
    assert mean["high"] - mean["low"] == pytest.approx(2 * 1.71 * stats.sem(lives), rel=0.2)


def test_two_populations_are_not_blurred_into_one(study):
    lives = [*np.linspace(90, 110, 15), *np.linspace(900, 1100, 15)]
    found = study(ALONE, "--at", 300, "--at", 700, lives=table(lives))
    assert [r["estimate"] for r in found["reliability"]] == pytest.approx([0.5, 0.5], abs=0.01)


def test_censored_lives_follow_kaplan_and_meier():
    data = censored(200)
    sample = stats.CensoredData.right_censored(data.low, ~data.failed)
    steps = stats.ecdf(sample).sf.evaluate(TIMES)
    # The curve passes through the steps, which are up to 0.01 high here.
    assert life_of(data).survival(TIMES, ESTIMATE)[0] == pytest.approx(steps, abs=0.01)


def test_late_entry_does_not_lengthen_life():
    rng = np.random.default_rng(2)
    lives, entry = LAW.rvs(6000, random_state=rng), np.maximum(rng.uniform(-30, 100, 6000), 0)
    seen = lives > entry
    life = life_of(life_data(lives[seen], lives[seen], entry[seen]))
    # Three standard errors; ignoring the entry would be off by more than 0.1.
    assert life.survival(TIMES, ESTIMATE)[0] == pytest.approx(LAW.sf(TIMES), abs=0.025)


def test_overlapping_inspections_recover_the_distribution():
    rng = np.random.default_rng(3)
    lives, phase = LAW.rvs(3000, random_state=rng), rng.choice([0, 10, 20, 30], 3000)
    start = (lives - phase) // 40 * 40 + phase
    life = life_of(life_data(np.maximum(start, 0), start + 40))
    # Three standard errors of Turnbull's estimate here.
    assert life.survival(TIMES, ESTIMATE)[0] == pytest.approx(LAW.sf(TIMES), abs=0.04)


def test_counts_by_inspection_give_their_shares_with_binomial_intervals(study):
    rows = "time,event,count,time_from\n10,failed,50,0\n20,failed,30,10\n20,running,20,\n"
    first, second = study(ALONE, "--at", 10, "--at", 20, lives=rows)["reliability"]
    assert (first["estimate"], second["estimate"]) == pytest.approx((0.5, 0.2), abs=1e-3)
    assert first["high"] - first["low"] == pytest.approx(2 * 1.645 * 0.05, rel=0.15)


def test_grouped_rows_equal_the_rows_written_out(study):
    grouped = study(ALONE, lives="time,count\n10,3\n20,1\n45,4\n")
    assert grouped == study(ALONE, lives=table([45] * 4 + [10, 20, 10, 10]))


def test_a_hidden_tail_gives_only_a_lower_bound(study):
    rows = "time,event,count\n200,failed,1\n450,failed,1\n700,failed,1\n1000,running,60\n"
    found = study(ALONE, "--at", 500, "--at", 5000, lives=rows)
    assert found["mean_life"]["high"] is None
    assert found["mean_life"]["low"] < 1000
    assert [r["extrapolated"] for r in found["reliability"]] == [False, True]
    assert "Censoring hides the tail" in found["notes"][0]
    assert "Weibull" in found["notes"][0]

    fitted = study(ALONE.replace("csv", "csv, fit: weibull"), lives=rows)["mean_life"]
    assert fitted["extrapolated"]
    assert fitted["high"] > 10 * fitted["low"]


def test_a_hidden_tail_that_the_system_never_reaches_leaves_the_mean_bounded(study):
    found = study(
        "elements: {a: {data: lives.csv}, b: {distribution: exponential, mean: 100}}\n"
        "structure: {series: [a, b]}",
        lives="time,event,count\n200,failed,1\n700,failed,1\n1000,running,60\n",
    )
    assert not found["mean_life"]["extrapolated"]
    assert found["mean_life"]["high"] <= 100


@pytest.mark.parametrize("data", [censored(40), life_data(*[LAW.rvs(40, random_state=1)] * 2)])
class TestPriorKnowledge:
    def test_every_version_has_the_known_mean_and_quantile(self, data):
        life = life_of(data, PriorKnowledge(mean=88.6, quantile={0.1: 32.5}))
        assert means(life) == pytest.approx(88.6, rel=1e-3)
        assert life.survival(np.array([32.5]), slice(None)) == pytest.approx(0.9, abs=1e-3)

    def test_every_version_has_the_known_variance(self, data):
        life = life_of(data, PriorKnowledge(variance=2146))
        middles = (life.knots[1:] + life.knots[:-1]) / 2
        variances = -np.diff(life.curves) @ middles**2 - means(life) ** 2
        # The far tail is reweighted as one point, which leaves out its own spread.
        assert np.median(variances) == pytest.approx(2146, rel=0.03)

    def test_no_version_passes_a_bound(self, data):
        survival = life_of(data, PriorKnowledge(lower=0.5, upper=260)).survival
        assert (survival(np.array([0.5, 260]), slice(None)) == [1, 0]).all()

    def test_symmetry_puts_the_median_at_the_mean(self, data):
        life = life_of(data, PriorKnowledge(mean=100, symmetric=True))
        assert life.survival(np.array([100.0]), slice(None)) == pytest.approx(0.5, abs=0.02)

    @pytest.mark.parametrize(
        "prior", [PriorKnowledge(mean=20), PriorKnowledge(upper=50), PriorKnowledge(lower=80)]
    )
    def test_knowledge_against_the_data_is_refused(self, data, prior):
        with pytest.raises(InputError, match="contradicts"):
            life_of(data, prior)


def test_an_upper_bound_does_not_reveal_a_hidden_tail(study):
    bounded = ALONE.replace("csv", "csv, prior: {upper: 5000}")
    mean = study(bounded, lives=MOSTLY_RUNNING)["mean_life"]
    assert mean["extrapolated"]
    assert mean["high"] is None


def test_a_known_mean_settles_the_mean_but_not_the_hidden_curve(study):
    known = ALONE.replace("csv", "csv, prior: {mean: 300}")
    found = study(known, "--at", 250, lives=MOSTLY_RUNNING)
    assert found["mean_life"]["estimate"] == pytest.approx(300, rel=0.01)
    assert not found["mean_life"]["extrapolated"]
    assert found["reliability"][0]["extrapolated"]


def test_one_failure_among_running_units_gives_a_lower_bound_and_says_what_is_assumed(study):
    found = study(ALONE, lives="time,event,count\n100,failed,1\n400,running,9\n")
    assert found["mean_life"]["low"] < 400
    assert found["mean_life"]["high"] is None
    assert "follow the exponential distribution" in found["notes"][0]


def test_an_inspection_that_found_no_failure_is_no_proof_of_safety(study):
    lives = "time,time_from,count\n200,100,5\n300,200,12\n400,300,8\n"
    (at_first,) = study(ALONE, "--at", 100, lives=lives)["reliability"]
    # Jeffreys's bound for no failure among 25; 1,000 resamples place it to about 0.005.
    assert at_first["low"] == pytest.approx(stats.beta(25.5, 0.5).ppf(0.05), abs=0.015)


def test_one_short_life_is_not_the_mode(study):
    lives = [3, *LAW.ppf((np.arange(24) + 1.5) / 25)]
    found = study(ALONE, lives=table(lives))
    assert 45 < found["mode"] < 95  # the law's is 71
    curve = found["distribution"]
    assert np.trapezoid(curve["density"], curve["time"]) == pytest.approx(1, abs=0.02)


def test_elements_on_one_record_err_together(study):
    lives = table(np.random.default_rng(1).exponential(100, 25))
    element = "{data: lives.csv, fit: exponential}"
    one = study(f"elements: {{a: {element}}}\nstructure: a", lives=lives)["mean_life"]
    two = study(f"elements: {{a: {element}, b: {element}}}\nstructure: {{series: [a, b]}}")
    for end in ("low", "high"):
        assert two["mean_life"][end] == pytest.approx(one[end] / 2, rel=2e-3)


def test_intervals_hold_the_truth_about_nine_times_in_ten(tmp_path):
    # 60 studies have a standard error of 0.04, so this finds only a gross fault in the method.
    # The benchmark has the figures.
    assert coverage(SITE, 60, tmp_path).mean() == pytest.approx(0.9, abs=0.07)
