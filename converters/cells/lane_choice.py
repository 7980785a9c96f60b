"""How the movements of one approach divide its lanes."""

from itertools import groupby

from sodta_sumo.converters.cells.right_of_way import green_share
from sodta_sumo.converters.cells.stretches import Movement

_INDIFFERENT = 0.1  # the share of drivers who take any lane of their movement, however long its queue


def sharing(movements: list[Movement]) -> list[tuple[int, int, float]]:
    """Triples of a movement, another, and the weight of the other's degree of saturation in the first's."""
    entries = []
    for _, group in groupby(enumerate(movements), key=lambda pair: pair[1].source):
        turns, approach = zip(*group, strict=True)
        for other, theirs in zip(turns, _spread(approach), strict=True):
            for turn, movement in zip(turns, approach, strict=True):
                if turn != other and (common := movement.lanes.intersection(theirs)):
                    weight = sum(theirs[lane] for lane in common) * len(theirs) / len(movement.lanes)
                    entries.append((turn, other, weight))
    return entries


def _spread(approach: tuple[Movement, ...]) -> list[dict[int, float]]:
    """Each movement's shares by lane. Drivers with a choice avoid the lanes that others cannot avoid."""
    shares = [dict.fromkeys(m.lanes, 1 / len(m.lanes)) for m in approach]
    busy = [
        (m.vehicles / green_share(m), mine) for m, mine in zip(approach, shares, strict=True) if m.vehicles
    ]
    choosing = [mine for _, mine in busy if len(mine) > 1 and len(busy) > 1]
    for mine in 20 * choosing:
        load = {lane: sum(work * theirs.get(lane, 0) for work, theirs in busy) for lane in mine}
        appeal = {lane: share / load[lane] for lane, share in mine.items()}
        mine.update({lane: value / sum(appeal.values()) for lane, value in appeal.items()})
    return [
        {lane: share + _INDIFFERENT * (1 / len(mine) - share) for lane, share in mine.items()}
        for mine in shares
    ]
