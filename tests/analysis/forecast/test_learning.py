import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from agent.analysis.forecast.histories import UnitHistory
from agent.analysis.forecast.learning import FitSettings, learn
from agent.analysis.forecast.unit_forecast import ForecastTarget, forecast_unit
from agent.core.errors import InputError
from benchmarks import _fleets as fleets
from benchmarks._fleets import histories, nonlinear_wear, simulated, steady_wear, up_to


def named(units):
    return {str(number): history for number, history in enumerate(units)}


@pytest.mark.parametrize(
    ("units", "known", "aim", "brier"),
    [
        (fleets.lasers, 2000, ForecastTarget(upper=10, until=4000), 0.05),
        (fleets.cracks, 100_000, ForecastTarget(upper=30, until=220_000), 0.15),
    ],
)
def test_real_units_left_out_are_forecast_honestly(data, units, known, aim, brier):
    # For speed, degree and memory are chosen once. The benchmark chooses without each unit.
    chosen = learn(units(data), FitSettings()).selection.chosen
    result = fleets.leave_one_out(
        units(data), known, aim, FitSettings(chosen.degree, chosen.memory)
    )
    assert 0.8 <= result.coverage <= 0.97
    assert result.brier <= brier


def test_a_polynomial_is_chosen_for_a_nonlinear_process_and_beats_the_linear_model():
    chosen, linear = (simulated(nonlinear_wear, 1, 3.0, FitSettings(d)) for d in (None, 1))
    assert chosen.error < 0.6 * linear.error
    assert chosen.coverage >= 0.8


def test_a_linear_process_gets_a_linear_model():
    fleet = named(histories(steady_wear(np.random.default_rng(1), 40, 15)))
    selection = learn(fleet, FitSettings()).selection
    assert selection.chosen is selection.linear
    assert {score.degree for score in selection.tried} == {1, 2, 3}


def test_stating_the_noise_beats_ignoring_it():
    stated, ignored = (
        simulated(steady_wear, 12, 30.0, FitSettings(1, noise=noise), unit_noise=1.5)
        for noise in (1.5, 0)
    )
    assert stated.error < 0.8 * ignored.error
    assert stated.brier < ignored.brier
    assert ignored.coverage < 0.8 <= stated.coverage


@pytest.mark.parametrize(
    ("spoil", "step"),
    [(fleets.missing_half, None), (fleets.read_at_odd_times, 3), (fleets.ending_at(25), None)],
)
def test_a_ragged_fleet_forecasts_nearly_as_well_as_a_complete_one(spoil, step):
    complete = simulated(steady_wear, 12, 25.0, FitSettings(1, 1))
    ragged = simulated(steady_wear, 12, 25.0, FitSettings(1, 1, step), spoil=spoil)
    assert 0.8 <= ragged.coverage <= 0.97
    assert ragged.error < 1.2 * complete.error


def test_gaps_do_not_make_a_random_walk_look_predictable():
    # Straight lines over the gaps would halve the variance of a step, and correlate the steps.
    random = np.random.default_rng(2)
    walks = histories(random.normal(size=(150, 20)).cumsum(axis=1))
    learned = learn(named(fleets.missing_half(h, random) for h in walks), FitSettings(1, 2))
    changes = np.diff(learned.fleet.panel.values[4:15], axis=0)
    assert np.nanstd(changes) == pytest.approx(1, abs=0.1)  # four standard errors
    assert abs(np.nanmean(changes[1:] * changes[:-1])) < 0.12


def test_units_that_failed_early_are_not_forgotten():
    random = np.random.default_rng(3)
    paths = steady_wear(random, 150)
    fleet = named(fleets.ending_at(20)(history, random) for history in histories(paths))
    new = UnitHistory(np.zeros(1), np.zeros(1))
    outcome = forecast_unit(
        learn(fleet, FitSettings()).model, new, ForecastTarget(upper=20, until=20), 4000, 1
    )
    assert outcome.probability_within == pytest.approx((paths[:, 20] <= 20).mean(), abs=0.08)


def test_the_life_left_is_not_overstated():
    random = np.random.default_rng(4)
    fleet = named(fleets.ending_at(15)(h, random) for h in histories(steady_wear(random, 80)))
    model, held = learn(fleet, FitSettings()).model, []
    for unit in histories(steady_wear(random, 300, 8 + 30)):
        lives = forecast_unit(model, up_to(unit, 8), ForecastTarget(upper=15), 400, 1).lives
        bound = 8 + min(lives.remaining(8)["p05"], lives.last_age - 8)
        held.append(bound == 8 or np.interp(bound, unit.ages, unit.values) <= 15)
    assert np.mean(held) >= 0.95 - 3 * 0.0126  # three standard errors of 300 units


def test_level_and_scale_do_not_matter():
    paths = steady_wear(np.random.default_rng(5), 21, 12)

    def chance(level, scale):
        *fleet, unit = histories(level + scale * paths)
        model = learn(named(fleet), FitSettings()).model
        aim = ForecastTarget(upper=level + scale * paths[-1, -1])
        return forecast_unit(model, up_to(unit, 5), aim, 2000, 1).probability_within

    assert 0.02 < chance(0, 1) < 0.98
    assert [chance(1e9, 1e-3), chance(0, 1e-12)] == pytest.approx([chance(0, 1)] * 2, abs=0.01)


def test_a_slip_of_the_pen_and_a_unit_read_once_are_pointed_out():
    paths = steady_wear(np.random.default_rng(6), 12, 12)
    paths[3, 7] = 9999
    fleet = named(histories(paths)) | {"once": UnitHistory(np.zeros(1), np.zeros(1))}
    learned = learn(fleet, FitSettings(1, 1))
    assert (learned.spikes, learned.unused) == ([("3", 7, 9999)], ["once"])


@pytest.mark.parametrize(("units", "steps", "why"), [(4, 9, "too small"), (9, 1, "too short")])
def test_a_fleet_that_cannot_teach_is_refused_with_the_reason(units, steps, why):
    with pytest.raises(InputError, match=why):
        learn(named(histories(steady_wear(np.random.default_rng(7), units, steps))), FitSettings())


readings = st.lists(
    st.tuples(
        st.sampled_from([0, 0.3, 1, 2, 2.5, 3, 4, 5, 9, 100]),
        st.sampled_from([0, 1e-9, 1, 2, -3, 1e9]),
    ),
    min_size=1,
    max_size=9,
).map(lambda pairs: UnitHistory(*np.array(sorted(pairs), dtype=float).T))


@pytest.mark.filterwarnings("error")
@settings(max_examples=60)
@given(st.lists(readings, min_size=7, max_size=10), readings, st.sampled_from([0, 0.5]))
def test_any_fleet_gives_a_forecast_or_a_reason(fleet, unit, noise):
    try:
        model = learn(named(fleet), FitSettings(2, 2, noise=noise)).model
    except InputError:
        return
    outcome = forecast_unit(model, unit, ForecastTarget(-5, 5), 100, 1)
    assert np.isfinite(outcome.band).all()
    assert (np.diff(outcome.band, axis=0) >= 0).all()
    chances = [outcome.lives.probability_within(age) for age in outcome.ages]
    assert chances == sorted(chances, reverse=True)
