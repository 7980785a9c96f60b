"""Where a sign stands, on a street of several edges with a limit of 50 km/h."""

import pytest

from sodta_sumo.converters.network.parts import Lane, Permission
from sodta_sumo.converters.network.roads import Roads
from sodta_sumo.planning.signs.sites import can_carry_a_sign, first_fork, place_before, position_on


def street(*lengths, lanes=1):
    """Return a network of edges with these lengths, and the route along them."""
    roads = Roads()
    for number, length in enumerate(lengths):
        edge = f"e{number}"
        permission = Permission.of({})
        roads.edges[edge] = [
            Lane(f"{edge}_{lane}", edge, lane, length, 13.89, permission) for lane in range(lanes)
        ]
    return roads, tuple(roads.edges)


@pytest.mark.parametrize(
    ("lengths", "lanes", "place"),
    [
        ((100, 100, 50), 1, 1),
        ((100, 100, 50), 3, 0),  # two lanes to cross take 135 m, with the braking
        ((100, 40, 50), 1, 0),
        ((30, 40, 50), 1, None),
    ],
)
def test_a_sign_leaves_room_to_change_lanes_before_its_junction(lengths, lanes, place):
    roads, route = street(*lengths, lanes=lanes)

    assert place_before(roads, route, fork=1) == place


def test_no_sign_stands_on_an_edge_that_a_driver_can_pass_in_one_step():
    roads, route = street(100, 12, 75, 50)

    assert not can_carry_a_sign(roads, "e1")
    assert place_before(roads, route, fork=2) == 0


def test_a_sign_on_a_short_edge_speaks_of_a_later_junction():
    roads, route = street(30, 30, 30, 30)

    assert position_on(roads, "e0") == 0
    assert first_fork(roads, route) == 2
    assert first_fork(roads, route[:3]) is None


def test_a_sign_on_a_long_edge_stands_near_its_end():
    roads, _ = street(2000)

    assert 1700 < position_on(roads, "e0") < 1900
