"""A main road a-b-c with a side street at the end of a, in which drivers can turn and come back."""

import numpy as np
import pytest

from sodta_sumo.ctm.arrays import Ragged, floats, ints
from sodta_sumo.ctm.cells import Cells
from sodta_sumo.optimize.routing.loops import Junctions
from sodta_sumo.optimize.routing.pairs import Pairs, Rules

A, B, C, SIDE, BACK, SINK = range(6)
CELLS = Cells(tuple("abcdef"), ints([A, A, B, C, SIDE, BACK]), ints([B, SIDE, C, SINK, BACK, B]), np.ones(6))
STRAIGHT = CELLS.links(ints([A, B, C]), ints([B, C, SINK]))
ROUND_THE_QUEUE = CELLS.links(ints([A, SIDE, BACK, B, C]), ints([SIDE, BACK, B, C, SINK]))
PAIRS = Pairs(
    start=ints([A]),
    via=Ragged.of([()]),
    goal=ints([C]),
    fleet=ints([0]),
    longest=floats([999]),
    vehicles=floats([[1]]),
)


@pytest.mark.parametrize("side_seconds", [3, 40])
def test_nobody_is_sent_round_a_queue_and_back_through_the_same_junction(side_seconds):
    rules = Rules(
        cells=CELLS,
        zone=ints([A, B, C, SIDE, BACK, -1]),
        is_open=np.ones((1, CELLS.count), bool),
        avoided=np.zeros(CELLS.count, bool),
        seconds=floats([10, 10, 10, side_seconds, side_seconds, 0]),
    )
    assert rules.allows(PAIRS, 0, STRAIGHT)
    assert not rules.allows(PAIRS, 0, ROUND_THE_QUEUE)


@pytest.mark.parametrize(("seconds", "refused"), [((10, 13, 16), True), ((10, 50, 90), False)])
def test_only_a_long_loop_may_go_round_a_banned_turn(seconds, refused):
    junctions = Junctions([("a", "side"), ("a", "b"), ("side", "back"), ("back", "b"), ("back", "left")])
    assert junctions.loops(["a", "side", "back", "left"], seconds) == refused
