"""What drivers are worth in the model of the bottleneck, and how that fades as they move."""

import numpy as np
import pytest

from sodta_sumo import StudyOptions
from sodta_sumo.converters.cells.streets import STEP
from sodta_sumo.converters.network.roads import read_roads
from sodta_sumo.guidance.forecast import Forecast
from sodta_sumo.guidance.options import GuidanceOptions
from sodta_sumo.guidance.recruits import places_of
from sodta_sumo.planning.planning_days import PlanningDay
from sodta_sumo.planning.recruiting.appraisal import Appraiser, link_prices
from sodta_sumo.planning.recruiting.guided_day import GuidedDay
from sodta_sumo.planning.recruiting.population import Population
from sodta_sumo.planning.recruiting.recruiter import recruit
from sodta_sumo.simulation.job import Job


@pytest.fixture(scope="module")
def unguided(recruited, bottleneck):
    """The model's day of the study's first baseline."""
    compliance = StudyOptions().compliance
    baseline = Job(bottleneck, recruited.folder / "runs" / "baseline-1", 1, compliance)
    forecast = Forecast.load(recruited.folder / "planning" / "models" / "baseline-calibrated.npz")
    population = Population.of([PlanningDay(0, compliance, baseline)], forecast)
    return GuidedDay.unguided(population, forecast, GuidanceOptions())


def worth_on(day, **options):
    options = GuidanceOptions(**options)
    return Appraiser(day.population, day.forecast, options).worth(link_prices(day.forecast, options))


def passes(day, edge):
    return np.array([edge in each.route for each in day.population.trajectories])


def test_only_drivers_with_a_better_way_are_worth_anything(unguided):
    worth = worth_on(unguided)

    assert np.median(worth[passes(unguided, "neck")]) > 100
    assert not worth[~passes(unguided, "in")].any()


def test_the_first_few_save_what_they_were_valued_at_and_later_ones_less(unguided):
    queueing = np.flatnonzero(passes(unguided, "neck"))
    worth = worth_on(unguided)
    few = np.isin(np.arange(len(worth)), queueing[::20])
    half = np.isin(np.arange(len(worth)), queueing[::2])

    assert unguided.with_drivers(1.0 * few).saved_seconds == pytest.approx(worth[few].sum(), rel=0.3)
    assert worth_on(unguided.with_drivers(1.0 * half))[queueing].mean() < worth[queueing].mean() / 3


def test_a_drivers_worth_heeds_the_options(unguided):
    assert not worth_on(unguided, avoid=("up",))[passes(unguided, "neck")].any()
    assert worth_on(unguided, adjoint=False).sum() < 0.7 * worth_on(unguided).sum()


def test_nobody_is_valued_on_a_route_that_asks_too_great_a_sacrifice(unguided):
    streets = unguided.forecast.streets
    prices = link_prices(unguided.forecast, GuidanceOptions())
    free_flow = streets.seconds[streets.cells.link_from][None] / STEP  # at which the way round loses 15 s
    prices = prices._replace(own=prices.own._replace(steps=free_flow, price=free_flow))

    def worth_within(seconds):
        options = GuidanceOptions(max_sacrifice=seconds)
        worth = Appraiser(unguided.population, unguided.forecast, options).worth(prices)
        return worth[passes(unguided, "neck")]

    assert not worth_within(5).any()
    assert worth_within(60).any()


def test_a_budget_that_no_group_fits_recruits_nobody(unguided, bottleneck):
    recruitment = recruit(unguided, 0.1, places_of(read_roads(bottleneck.net_file)))

    assert recruitment.rule.groups == ()
    assert recruitment.stop == "no_group"
