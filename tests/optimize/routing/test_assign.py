"""Path search and assignment on two roads: a quick bottleneck, and a slow wide one."""

from dataclasses import replace

import numpy as np
import pytest

from sodta_sumo.ctm.arrays import Ragged, floats, ints
from sodta_sumo.ctm.cells import UNLIMITED, Cells
from sodta_sumo.ctm.fundamental_diagrams import Diagrams, Disruption
from sodta_sumo.ctm.simulator import Precision
from sodta_sumo.ctm.traffic import Demand, SplitCommodity
from sodta_sumo.optimize.routing.assign import assign, assign_from_quickest
from sodta_sumo.optimize.routing.choices import Choices
from sodta_sumo.optimize.routing.objective import StepOptions
from sodta_sumo.optimize.routing.pairs import Pairs, Rules
from sodta_sumo.optimize.routing.problem import RoutingProblem
from sodta_sumo.optimize.routing.search import LinkCosts, Queries, cheapest_paths, price_paths

ORIGIN, QUICK, SLOW, END, SINK = range(5)
CELLS = Cells(
    ("origin", "quick", "slow", "end", "sink"), ints([0, 0, 1, 2, 3]), ints([1, 2, 3, 3, 4]), np.ones(5)
)
BY_QUICK = [0, 2, 4]  # links
BY_SLOW = [1, 3, 4]
PERIOD_STEPS = 10
PERIODS = 20
DIAGRAMS = Diagrams(
    capacity=floats([9, 1, 9, 9, 9]),
    duration=floats([1, 2, 12, 1, 1]),
    borrowed=np.zeros(5),
    storage=np.full(5, UNLIMITED),
    wave=np.ones(5),
    rounding=np.zeros(5),
    exposure=np.zeros(5),
    kind=np.zeros(5, np.int64),
    group=np.arange(5),
)
RULES = Rules(
    cells=CELLS,
    zone=np.arange(5),
    is_open=np.ones((1, 5), bool),
    avoided=np.zeros(5, bool),
    seconds=DIAGRAMS.duration,
)
RUSH = floats([[20]] * 8 + [[0]] * (PERIODS - 8))  # twice what the quick road passes
PAIRS = Pairs(
    start=ints([ORIGIN]),
    via=Ragged.of([()]),
    goal=ints([END]),
    fleet=ints([0]),
    longest=floats([99]),
    vehicles=RUSH,
)
NOBODY = SplitCommodity(ints([]), np.zeros((PERIODS, 0)), Demand.none())
PROBLEM = RoutingProblem(
    rules=RULES,
    parameters=DIAGRAMS.parameters(Disruption.none(5)),
    period_steps=PERIOD_STEPS,
    pairs=PAIRS,
    others=NOBODY,
    error=np.zeros((PERIODS, 5)),
    precision=Precision(exact=False),
)
TODAY = Choices(Ragged.of([BY_QUICK]), ints([0]), np.ones((PERIODS, 1)), np.array([True]))
ALL_SLOW = replace(TODAY, paths=Ragged.of([BY_SLOW]))

# With no queue, half of the 160 vehicles take 4 steps and half 14. Selfish ones queue until all take 14.
OPTIMAL_STEPS = 80 * 4 + 80 * 14
SELFISH_STEPS = 160 * 14


def settle(problem, choices=TODAY, **options):
    """Return the last of enough steps for the shares to come to rest."""
    for _ in range(6):
        result = assign(problem, choices, StepOptions(proximal_weight=5, **options))
        choices = result.choices
    return result


def test_the_search_follows_prices_through_time_and_passes_its_zones():
    price = floats([[1, 1, 1, 5, 1], [1, 1, 9, 5, 1]])  # the quick road jams from step 10
    link_costs = LinkCosts(steps=price, price=price, bin_steps=10.0)
    is_open = np.array([[True] * 5, [True, False, False, True, True]])  # the second fleet has no road
    queries = Queries(
        start=ints([ORIGIN] * 4),
        step=floats([0, 9.5, 0, 0]),
        zones=Ragged.of([(), (), [SLOW], ()]),
        goal=ints([END] * 4),
        fleet=ints([0, 0, 0, 1]),
    )
    found = cheapest_paths(CELLS, np.arange(5), is_open, link_costs, queries)

    assert [found.row(query).tolist() for query in range(4)] == [BY_QUICK, BY_SLOW, BY_SLOW, []]
    assert price_paths(found, ints([0, 0, 1]), floats([0, 9.5, 9.5]), link_costs).tolist() == [3, 11, 7]


def test_the_adjoint_removes_the_queue_that_selfish_drivers_keep():
    assert settle(PROBLEM, toll_weight=1).run.vehicles.sum() == pytest.approx(OPTIMAL_STEPS, rel=0.05)
    assert settle(PROBLEM, toll_weight=0).run.vehicles.sum() == pytest.approx(SELFISH_STEPS, rel=0.15)


def test_the_brief_step_of_a_city_finds_the_optimum_too():
    assert settle(PROBLEM, city_cells=5).run.vehicles.sum() == pytest.approx(OPTIMAL_STEPS, rel=0.05)


@pytest.mark.parametrize(("city_cells", "minimum_gain", "paths"), [(6, 500, 2), (5, 500, 1), (5, 1, 2)])
def test_a_city_simulates_no_path_that_gains_too_little(monkeypatch, city_cells, minimum_gain, paths):
    path_counts = []
    real_simulator = RoutingProblem.simulator

    def watched_simulator(problem, choices):
        path_counts.append(choices.paths.rows)
        return real_simulator(problem, choices)

    monkeypatch.setattr(RoutingProblem, "simulator", watched_simulator)
    assign(PROBLEM, TODAY, StepOptions(proximal_weight=5, minimum_gain=minimum_gain, city_cells=city_cells))
    assert max(path_counts) == paths


def test_a_limit_on_the_sacrifice_keeps_enough_of_the_queue():
    # The slow road takes 10 steps more than the empty quick one, which is what the optimum asks of half.
    result = settle(PROBLEM, max_sacrifice=5)
    steps = PROBLEM.own_time(result.run).steps
    sacrifice = steps[:, BY_SLOW].sum(axis=1) - steps[:, BY_QUICK].sum(axis=1)
    diverting_periods = np.flatnonzero(result.choices.shares[:6, 1] > 0.02)

    assert sacrifice[diverting_periods].max() < 5
    assert settle(PROBLEM).run.vehicles.sum() < result.run.vehicles.sum() < 0.95 * SELFISH_STEPS


def test_drivers_without_the_adjoint_still_shun_crowded_cells():
    short_road = DIAGRAMS._replace(storage=floats([UNLIMITED, 12, UNLIMITED, UNLIMITED, UNLIMITED]))
    crowded = replace(PROBLEM, parameters=short_road.parameters(Disruption.none(5)))
    peak_with_room = settle(PROBLEM, toll_weight=0).run.vehicles[:, QUICK].max()
    peak_when_crowded = settle(crowded, toll_weight=0).run.vehicles[:, QUICK].max()
    assert peak_when_crowded < 0.8 * peak_with_room


def test_the_proximal_weight_limits_the_step():
    light = assign(PROBLEM, TODAY, StepOptions(proximal_weight=5))
    heavy = assign(PROBLEM, TODAY, StepOptions(proximal_weight=2000))
    assert 0 < heavy.choices.moved_from(TODAY, RUSH) < light.choices.moved_from(TODAY, RUSH) / 5


def test_the_moved_vehicles_are_those_whose_path_lost_its_share():
    shares = np.tile([0.25, 0.75], (PERIODS, 1))
    split = Choices(Ragged.of([BY_SLOW, BY_QUICK]), ints([0, 0]), shares, np.array([True, True]))

    assert split.moved_from(TODAY, RUSH) == 40
    assert TODAY.moved_from(split, RUSH) == 40
    assert ALL_SLOW.moved_from(TODAY, RUSH) == 160


def test_the_radius_does_not_limit_the_gain_of_leaving_a_poor_route():
    light = replace(PROBLEM, pairs=replace(PAIRS, vehicles=RUSH / 4))  # 40 vehicles, who meet no queue
    options = StepOptions(proximal_weight=5, radius=100)

    assert assign(light, ALL_SLOW, options).saved == pytest.approx(100, rel=0.1)
    assert assign_from_quickest(light, ALL_SLOW, options).saved == pytest.approx(40 * 10, rel=0.02)


def test_the_radius_limits_the_step_where_the_quickest_paths_gain_little():
    selfish = settle(PROBLEM, toll_weight=0).choices

    result = assign_from_quickest(PROBLEM, selfish, StepOptions(proximal_weight=5, radius=300))

    assert result.saved == pytest.approx(300, rel=0.1)


@pytest.mark.parametrize(
    "problem",
    [
        replace(PROBLEM, pairs=replace(PAIRS, longest=floats([13]))),
        replace(PROBLEM, rules=replace(RULES, avoided=np.arange(5) == SLOW)),
        replace(PROBLEM, error=np.tile(floats([0, 0, 500, 0, 0]), (PERIODS, 1))),
    ],
    ids=["too long", "avoided", "measured to be slow"],
)
def test_nobody_is_sent_along_a_road_that_is_barred_or_known_to_be_worse(problem):
    assert settle(problem).run.outflow[:, SLOW].sum() == 0


def test_a_path_that_is_not_offered_keeps_its_drivers_and_gains_none():
    shares = np.tile([0.8, 0.2], (PERIODS, 1))
    choices = Choices(Ragged.of([BY_QUICK, BY_SLOW]), ints([0, 0]), shares, np.array([True, False]))
    assert settle(PROBLEM, choices).run.outflow[:, SLOW].sum() == pytest.approx(0.2 * 160, rel=0.01)


def test_vehicles_beyond_the_horizon_are_charged():
    """The horizon ends before anyone arrives, so only the charge can tell that the slow road is slower."""
    pairs = replace(PAIRS, vehicles=floats([[0.5]]))
    others = NOBODY._replace(ratios=np.zeros((1, 0)))
    problem = replace(PROBLEM, period_steps=2, pairs=pairs, others=others, error=np.zeros((1, 5)))
    slow = Choices(Ragged.of([BY_SLOW]), ints([0]), np.ones((1, 1)), np.array([True]))
    assert settle(problem, slow).choices.paths.items.tolist() == BY_QUICK
