"""When the prices of the closed loop hold tolls."""

import pytest
from control_runs import HALF, drive, wreck_on

from sodta_sumo.control.drivers import Drivers
from sodta_sumo.control.price_keeper import PriceKeeper
from sodta_sumo.guidance.options import GuidanceOptions
from sodta_sumo.guidance.plan import Strategy


@pytest.fixture(scope="module")
def tolled(light, quiet_day, tmp_path_factory):
    """By strategy, the times at which its prices held a toll. A wreck blocks the neck from 100 s on."""
    break_down = wreck_on("neck", 100, 400)
    times = {strategy: [] for strategy in (Strategy.NOTHING, Strategy.QUICKEST, Strategy.FEEDBACK)}
    keepers = {}

    def watch(sumo, now):
        break_down(sumo, now)
        for strategy in times:
            if strategy not in keepers:
                drivers = Drivers(sumo, HALF, follow=1.0)
                keepers[strategy] = PriceKeeper(sumo, drivers, quiet_day, strategy, GuidanceOptions())
            costs = keepers[strategy].step(now)
            if costs and (costs.price > costs.seconds).any():
                times[strategy].append(now)

    drive(light(), tmp_path_factory.mktemp("wreck"), beside=watch)
    return times


def during_the_lock(times):
    return [time for time in times if 350 < time < 420]


def test_nothing_falls_back_to_the_live_times_in_a_lock(tolled):
    assert min(tolled[Strategy.NOTHING]) < 200
    assert during_the_lock(tolled[Strategy.NOTHING]) == []


def test_feedback_keeps_its_tolls_in_a_lock(tolled):
    assert during_the_lock(tolled[Strategy.FEEDBACK])


def test_quickest_never_has_tolls(tolled):
    assert tolled[Strategy.QUICKEST] == []
