"""What a sign's detours gain and ask at given costs. Planning and the closed loop judge them alike."""

from collections.abc import Sequence

from sodta_sumo.control.turn_graph import Leg, TurnCosts, TurnGraph
from sodta_sumo.converters.cells.stretches import CAR
from sodta_sumo.ctm.arrays import Floats, floats
from sodta_sumo.guidance.signs import Detour


def gains_of(detours: Sequence[Detour], graph: TurnGraph, costs: TurnCosts) -> Floats:
    """Return the seconds (detours,) by which each is cheaper than its usual way."""
    usual = graph.prices_of([detour.usual for detour in detours], costs)
    return floats(usual - graph.prices_of([detour.way for detour in detours], costs))


def sacrifices_of(detours: Sequence[Detour], graph: TurnGraph, costs: TurnCosts) -> Floats:
    """Return the seconds (detours,) by which each is slower than a car's quickest way to its goal."""
    times = costs._replace(price=costs.seconds)
    legs = [Leg(detour.way[0], (), detour.goal) for detour in detours]
    quickest = graph.cheapest(legs, times._replace(price=times.price + graph.forbidding(CAR)))
    seconds = graph.prices_of([detour.way for detour in detours], times)
    return floats((seconds - graph.prices_of(quickest, times)).clip(min=0))
