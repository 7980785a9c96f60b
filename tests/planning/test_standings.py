"""Who leads a race, and who drops out of it, on made-up hours."""

import numpy as np
import pytest

from sodta_sumo.guidance.plan import Strategy
from sodta_sumo.planning.standings import Estimate, Standings, expected_saving

NOTHING, QUICKEST, PLAN, FEEDBACK = Strategy.NOTHING, Strategy.QUICKEST, Strategy.PLAN, Strategy.FEEDBACK


def standings_of(hours):
    return Standings(hours, list(hours))


def test_clear_losers_drop_out_after_two_days():
    standings = standings_of({NOTHING: [120, 80], QUICKEST: [119, 81], PLAN: [108, 72], FEEDBACK: [100, 66]})

    assert standings.survivors() == [FEEDBACK]
    assert standings.saving(FEEDBACK).mean == pytest.approx(0.17)
    assert standings.is_confirmed(FEEDBACK)


def test_the_simpler_candidate_wins_a_tie_and_the_race_ends():
    standings = standings_of({NOTHING: [120, 80], QUICKEST: [119.8, 79.8], FEEDBACK: [119.7, 79.6]})

    assert standings.survivors() == [NOTHING]


def test_a_noisy_race_goes_on_and_confirms_nothing():
    standings = standings_of({NOTHING: [300, 100], QUICKEST: [200, 140], FEEDBACK: [340, 90]})

    assert standings.survivors() == [NOTHING, QUICKEST, FEEDBACK]
    assert not standings.is_confirmed(QUICKEST)


def test_hours_are_summed_so_that_one_locked_day_outweighs_several_good_ones():
    standings = standings_of({NOTHING: [100, 100, 100, 100], PLAN: [90, 90, 90, 160]})

    assert standings.leader is NOTHING


def test_a_plan_that_lost_both_days_never_wins_and_vetoes_no_loop():
    standings = standings_of({NOTHING: [120, 80], PLAN: [124, 83], FEEDBACK: [110, 75]})

    assert standings.leader is FEEDBACK


def test_a_saving_counts_only_the_days_that_nothing_ran_too():
    standings = Standings(
        {NOTHING: [100, 100], PLAN: [90, 90, 500], FEEDBACK: [91, 91, 500]}, [PLAN, FEEDBACK]
    )

    assert standings.saving(PLAN).mean == pytest.approx(0.1)


def test_a_saving_that_one_locked_day_made_is_unsure_although_the_contenders_agree():
    hours = {NOTHING: [100, 300], QUICKEST: [100, 100], FEEDBACK: [101, 101]}

    standings = Standings(hours, [QUICKEST, FEEDBACK])

    assert standings.saving(QUICKEST) == pytest.approx((0.5, 0.25))
    assert not standings.is_confirmed(QUICKEST)


def test_noise_alone_is_seldom_confirmed():
    rng = np.random.default_rng(1)
    races = [
        standings_of({each: rng.normal(100, 3, 2).tolist() for each in (NOTHING, QUICKEST, PLAN, FEEDBACK)})
        for _ in range(400)
    ]

    assert np.mean([race.is_confirmed(race.leader) for race in races]) < 0.1


def test_the_expected_excess_is_that_of_a_normal_distribution():
    draws = np.random.default_rng(1).normal(0.01, 0.03, 200_000)

    assert Estimate(0.01, 0.03).expected_excess(0.02) == pytest.approx(
        np.maximum(0, draws - 0.02).mean(), rel=0.02
    )


def test_a_prediction_follows_exact_runs_and_else_the_model():
    assert expected_saving(Estimate(0.2, 0.001), modelled=0.1) == pytest.approx(0.2, abs=0.001)
    assert expected_saving(Estimate(0.2, 1.0), modelled=0.1) == pytest.approx(0.1, abs=0.001)
    assert expected_saving(Estimate(0.2, 0.1), modelled=None) == pytest.approx(0.1)
