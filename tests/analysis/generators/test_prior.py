import numpy as np
import pytest
from pydantic import ValidationError
from scipy import optimize, stats

from agent.analysis.generators.parzen import fit_density
from agent.analysis.generators.prior import PriorKnowledge, moments, reweight, with_prior
from agent.analysis.generators.prior_check import check_prior
from agent.core.errors import InputError

SAMPLE = np.random.default_rng(1).gamma(3, size=30)
BASE = np.random.default_rng(2).dirichlet(np.ones(30))


@pytest.mark.parametrize("mean", [3.0, None])
def test_weights_are_those_of_a_general_optimiser(mean):
    def conditions(weights):
        found = weights @ SAMPLE
        variance = weights @ (SAMPLE - found) ** 2
        return [weights.sum() - 1, variance - 2.5, *([found - mean] if mean else [])]

    best = optimize.minimize(
        lambda logs: -BASE @ logs,
        np.log(BASE),
        constraints={"type": "eq", "fun": lambda logs: conditions(np.exp(logs))},
        options={"ftol": 1e-12, "maxiter": 500},
    )
    weights = reweight(SAMPLE, BASE, PriorKnowledge(mean=mean, variance=2.5))
    assert conditions(weights) == pytest.approx(np.zeros(3 if mean else 2), abs=1e-7)
    assert weights == pytest.approx(np.exp(best.x), abs=2e-4)


def test_a_known_quantile_scales_each_side_and_a_zero_weight_stays_zero():
    weights = reweight(
        [1, 2, 3, 4, 99], [1, 3, 2, 2, 0], PriorKnowledge(quantile={0.2: 2.5}, upper=10)
    )
    assert weights == pytest.approx([0.05, 0.15, 0.4, 0.4, 0])


def test_symmetry_adds_mirror_images_about_the_known_median():
    values, weights = with_prior([1, 2, 7], None, PriorKnowledge(symmetric=True, quantile={0.5: 3}))
    assert sorted(values) == [-1, 1, 2, 4, 5, 7]
    assert moments(values, weights)[0] == pytest.approx(3)


@pytest.mark.parametrize(
    ("known", "key", "reason"),
    [
        ({"mean": 4}, "mean", "all lie from 1 to 4"),
        ({"quantile": {0.5: 0.5}}, "quantile", "all lie from 1 to 4"),
        ({"variance": 3}, "variance", "cannot have a variance above 2.25"),
        ({"lower": 1.5}, "lower", "go to 1"),
        ({"upper": 3}, "upper", "go to 4"),
        ({"mean": 1.5, "symmetric": True, "lower": 0}, "symmetric", "mirror image of 4"),
        ({"mean": 3.8, "quantile": {0.9: 1.5}}, None, "no weighting"),
    ],
)
def test_impossible_knowledge_is_refused_with_the_reason(known, key, reason):
    with pytest.raises(InputError, match=reason) as refusal:
        with_prior([1, 2, 4], None, PriorKnowledge(**known))
    assert refusal.value.key == key


@pytest.mark.parametrize(
    "known",
    [
        {"lower": 2, "upper": 1},
        {"mean": 0, "lower": 0},
        {"variance": 0},
        {"quantile": {50: 3}},
        {"quantile": {0.1: 5, 0.9: 4}},
        {"symmetric": True, "mean": 1, "quantile": {0.1: 0, 0.9: 4}},
    ],
)
def test_knowledge_must_agree_with_itself(known):
    with pytest.raises(ValidationError):
        PriorKnowledge(**known)


@pytest.mark.parametrize(
    "known",
    [{"mean": 2}, {"variance": 0.2}, {"variance": 4}, {"quantile": {0.5: 2}}, {"symmetric": True}],
)
def test_possible_but_most_unlikely_knowledge_is_refused(known):
    sample = stats.expon.ppf((np.arange(300) + 0.5) / 300)
    with pytest.raises(InputError, match=r"contradicts the data, which have mean 0\.99"):
        check_prior(sample, None, PriorKnowledge(**known), len(sample))


def test_doubtful_knowledge_gets_a_warning_and_true_knowledge_none():
    sample = stats.norm.ppf((np.arange(100) + 0.5) / 100)
    assert "fits badly" in check_prior(sample, None, PriorKnowledge(mean=0.32), 100)
    assert (
        check_prior(sample, None, PriorKnowledge(mean=0, variance=1, symmetric=True), 100) is None
    )


@pytest.mark.parametrize(
    "known", [{"mean": 0}, {"quantile": {0.5: 0}}, {"symmetric": True, "mean": 0}]
)
def test_knowledge_lowers_the_error_of_the_distribution(known):
    # In large samples these leave 0.45, 0.5 and 0.25 of the error; 60 samples tell that to ±0.1.
    samples = np.random.default_rng(3).normal(size=(60, 25))
    shares = np.linspace(0.02, 0.98, 25)

    def error(prior):
        found = [
            fit_density(each, None, prior, 0.4).cdf(stats.norm.ppf(shares)) for each in samples
        ]
        return np.mean((found - shares) ** 2)

    assert error(PriorKnowledge(**known)) < 0.75 * error(PriorKnowledge())
