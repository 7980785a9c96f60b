"""The search for a group, among made-up drivers whose worth is known."""

from types import SimpleNamespace

import numpy as np
import pytest

from sodta_sumo.guidance.plan import Trip
from sodta_sumo.guidance.recruits import RecruitingRule
from sodta_sumo.planning.recruiting.group_search import GroupSearch, Size

SIDE = 6  # edges on each side of a square town
BLOCK = 400  # m
DRIVERS = 3000
HOUR = 3600
PLACES = {f"{x}/{y}": (BLOCK * x, BLOCK * y) for x in range(SIDE) for y in range(SIDE)}
BRIDGES = {"north bridge": (1000, 1800), "south bridge": (1000, 200)}
SIZE = Size(least=0.02, priced=0.2, most=np.array([0.2, 0.2]))


@pytest.fixture(scope="module")
def drivers():
    """Drivers with random ends and times, each over one of two bridges."""
    random = np.random.default_rng(1)
    return [
        SimpleNamespace(
            route=tuple(str(random.choice(list(edges))) for edges in (PLACES, BRIDGES, PLACES)),
            due=float(random.integers(HOUR)),
        )
        for _ in range(DRIVERS)
    ]


def best_group(drivers, worth, size=SIZE, available=None, *, routed_live=False):
    population = SimpleNamespace(
        trajectories=drivers,
        trips=[Trip(each.route[0], each.route[-1], (), "passenger") for each in drivers],
        guidable=np.ones(len(drivers), bool),
        routed_live=np.full(len(drivers), routed_live),
        shares=np.full((len(drivers), 2), 1 / len(drivers)),
    )
    search = GroupSearch(population, PLACES | BRIDGES)
    return search.best(np.array(worth, float), search.eligible if available is None else available, size)


def test_the_street_and_the_time_of_the_valuable_drivers_are_found_amid_noise(drivers):
    is_valuable = [each.route[1] == "north bridge" and 1200 <= each.due < 2400 for each in drivers]
    noise = np.random.default_rng(2).uniform(0, 20, DRIVERS)

    group = best_group(drivers, 100 * np.array(is_valuable) + noise).group

    assert (group.street, group.window) == ("north bridge", (1200, 2400))
    assert (group.origins, group.destinations) == (None, None)


@pytest.mark.parametrize("routed_live", [False, True])
def test_trips_that_trade_places_on_a_street_are_recruited_together(drivers, routed_live):
    commuters = [
        SimpleNamespace(route=("0/0", bridge, "5/5"), due=float(due))
        for due in range(0, HOUR, 30)
        for bridge in BRIDGES
    ]
    worth = [0] * DRIVERS + [each.route[1] == "north bridge" for each in commuters]

    found = best_group([*drivers, *commuters], worth, routed_live=routed_live)

    northern, southern = found.members[DRIVERS:].reshape(-1, len(BRIDGES)).T
    assert northern.all()
    assert southern.all() if routed_live else not southern.any()


def test_a_corner_of_origins_is_found_as_an_area(drivers):
    is_valuable = np.array([max(PLACES[each.route[0]]) <= BLOCK for each in drivers])

    found = best_group(drivers, is_valuable)

    assert found.group.origins.holds((0, 0))
    assert is_valuable[found.members].all()


@pytest.mark.parametrize("seed", range(5))
def test_a_group_keeps_to_its_limits_and_the_rule_takes_just_its_members(drivers, seed):
    random = np.random.default_rng(seed)
    available = random.random(DRIVERS) < 0.8
    size = Size(least=0.01, priced=0.02, most=np.array([0.05, 0.03]))

    found = best_group(drivers, random.exponential(size=DRIVERS) ** 3, size, available)

    rule = RecruitingRule(1, (found.group,))
    meets = np.array([rule.group_of(each.route, each.due, PLACES | BRIDGES) == 0 for each in drivers])
    assert (found.members == (meets & available)).all()
    assert 0.01 <= found.members.mean() <= 0.03
    window = found.group.window
    assert window is None or window.end - window.begin >= 900


def test_two_areas_never_stand_for_a_single_od_pair():
    corners = ["0/0", "5/5", "0/5", "5/0"]
    drivers = [SimpleNamespace(route=(start, *corners, end), due=0.0) for start in corners for end in corners]
    is_valuable = [(each.route[0], each.route[-1]) == ("0/0", "5/5") for each in drivers]
    room_for_one_pair = Size(least=0.01, priced=0.1, most=np.array([0.1, 0.1]))

    assert best_group(drivers, is_valuable, room_for_one_pair) is None


def test_drivers_who_are_worth_nothing_make_no_group(drivers):
    assert best_group(drivers, np.zeros(DRIVERS)) is None
