"""How the movements of one approach divide its lanes."""

from collections import defaultdict
from itertools import groupby

import numpy as np

from sodta_sumo.converters.cells.right_of_way import green_share, openness, program_of
from sodta_sumo.converters.cells.stretches import Movement
from sodta_sumo.ctm.arrays import Floats, floats

_INDIFFERENT = 0.1  # the share of drivers who take any lane of their movement, however long its queue
_HEADWAY = 2.0  # s
_FEW = 0.01  # of a lane's traffic, added to each movement, so that an unused one has a weight too
_MOST_HELD = 12.0  # a driver who waits at red holds up a lane for at most so many times his own share of it
# Of the time that the rule loses, the part that SUMO loses: on one lane, and where drivers can change lanes.
_HOLDING, _HOLDING_BESIDE_OTHERS = 0.8, 0.15


def sharing(movements: list[Movement]) -> list[tuple[int, int, float]]:
    """Triples of a movement, another, and the weight of the other's degree of saturation in the first's."""
    weights: dict[tuple[int, int], float] = defaultdict(float)
    for _, group in groupby(enumerate(movements), key=lambda pair: pair[1].source):
        turns, approach = zip(*group, strict=True)
        shares = _spread(approach)
        for lane in sorted({lane for mine in shares for lane in mine}):
            users = [place for place, mine in enumerate(shares) if lane in mine]
            vehicles = floats([approach[place].vehicles * shares[place][lane] for place in users])
            held = _held_at_red([approach[place] for place in users], vehicles)
            for mine, row in zip(users, held.tolist(), strict=True):
                for other, factor in zip(users, row, strict=True):
                    if other != mine:
                        part = shares[other][lane] * len(shares[other]) / len(shares[mine])
                        weights[turns[mine], turns[other]] += factor * part
    return [(turn, other, weight) for (turn, other), weight in weights.items()]


def _held_at_red(users: list[Movement], vehicles: Floats) -> Floats:
    """(users, users) the factor by which one movement loads another's lane more, as their greens differ.

    A driver who waits at red stops all behind him, also those who have green. The lane's capacity is that
    of a queue in random order, whose first vehicle leaves only in its own phases.
    """
    programs = [program_of(user) for user in users]
    program = next(filter(None, programs), None)
    if program is None or len(users) < 2 or not vehicles.any():
        return np.ones((len(users), len(users)))
    going = floats(
        [
            openness(u, program) if p is program else 1 + 0 * program.durations
            for u, p in zip(users, programs, strict=True)
        ]
    )
    apart = np.abs(going[:, None] - going[None]).max(2) > 0.3
    mix = (vehicles / vehicles.sum() + _FEW) / (1 + _FEW * len(users))
    first, passed = mix, 0.0  # the chances of being the first in the queue
    for _ in range(3 * apart.any()):  # cycles, of which the last counts
        passed = 0.0
        for phase, seconds in zip(going.T, program.durations.tolist(), strict=True):
            moves = int(np.ceil(seconds / _HEADWAY)) if phase.any() else 0
            for _ in range(min(moves, 60)):
                leaving = first * phase * seconds / (_HEADWAY * moves)
                first, passed = first - leaving + leaving.sum() * mix, passed + leaving.sum()
    load = mix / np.maximum(
        going @ program.durations, 0.01 * program.durations.sum()
    )  # cycles a second of green
    extra = max(0.0, 1 / (_HEADWAY * passed) - load.sum()) if passed else 0.0
    extra *= _HOLDING if all(len(u.lanes) == 1 for u in users) else _HOLDING_BESIDE_OTHERS
    return floats(np.minimum(_MOST_HELD, 1 + apart * extra / np.maximum(apart @ load, 1e-9)[:, None]))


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
