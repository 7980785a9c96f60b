"""The demand that is planned for keeps the drivers' numbers, but not the chance of their minutes."""

from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from sodta_sumo.calibration.counts import Clock
from sodta_sumo.planning import expected_demand as module
from sodta_sumo.planning.expected_demand import DayOfDrivers, expected_demand

CLOCK = Clock(begin=0.0, period_steps=30, periods=20)  # of two minutes each
CHANCE = 0.5  # that a driver follows advice
CAR = SimpleNamespace(vehicle_class="passenger")
ONE_IN_EACH_PERIOD = [(f"street {period}", period) for period in range(CLOCK.periods)]


def demand_of(departures):
    """Return the expected vehicles (periods,) by origin, for drivers that are given as (origin, period)."""
    drivers = [
        SimpleNamespace(route=(origin, "end"), due=period * CLOCK.period_seconds, via=(), vehicle_type=CAR)
        for origin, period in departures
    ]
    plan = expected_demand([DayOfDrivers(drivers, np.full(len(drivers), CHANCE))], CLOCK)
    return {
        trip.origin: np.bincount(advice.periods, advice.vehicles, CLOCK.periods)
        for trip, advice in plan.pairs.items()
    }


def test_a_lone_driver_is_spread_over_eight_minutes_either_way():
    vehicles = demand_of(ONE_IN_EACH_PERIOD)["street 10"]

    assert np.flatnonzero(vehicles).tolist() == list(range(6, 15))
    assert vehicles[6:15] == pytest.approx(CHANCE * np.array([1, 2, 3, 4, 5, 4, 3, 2, 1]) / 25)


def test_a_busy_pair_keeps_its_times():
    vehicles = demand_of([*ONE_IN_EACH_PERIOD, *[("stadium", 10)] * 30])["stadium"]

    assert np.flatnonzero(vehicles).tolist() == [10]


@settings(max_examples=30, derandomize=True, deadline=None, database=None)
@given(st.lists(st.tuples(st.sampled_from("abcde"), st.integers(0, CLOCK.periods - 1)), max_size=60))
def test_each_pair_and_each_period_keeps_its_vehicles(departures):
    demand = demand_of(departures)

    origins = [origin for origin, _ in departures]
    for origin in set(origins):
        assert demand[origin].sum() == pytest.approx(CHANCE * origins.count(origin))
    periods = [period for _, period in departures]
    for period in range(CLOCK.periods):
        in_period = sum(vehicles[period] for vehicles in demand.values())
        assert in_period == pytest.approx(CHANCE * periods.count(period))


@pytest.mark.parametrize(("most_pair_periods", "periods"), [(10, 1), (60, 3), (100, 5)])
def test_a_large_demand_is_spread_less_far(monkeypatch, most_pair_periods, periods):
    monkeypatch.setattr(module, "TUNING", replace(module.TUNING, most_pair_periods=most_pair_periods))

    assert np.count_nonzero(demand_of(ONE_IN_EACH_PERIOD)["street 10"]) == periods
