"""Whom a full street stops, beside those who want to enter it."""

from collections.abc import Sequence

from sodta_sumo.converters.cells.right_of_way import program_of
from sodta_sumo.converters.cells.stretches import Movement
from sodta_sumo.ctm.arrays import Ints

# The share of its capacity that a stream loses while a queue stands across its way. Without a signal, the
# queue moves up at any time, which takes that share once more.
_LOST_AT_SIGNAL, _LOST = (0.75,), (0.97, 0.97)


def spilling_back(movements: list[Movement], entries: Sequence[Ints]) -> list[tuple[int, int, float]]:
    """Triples of a movement, a cell, and the share of its capacity that it loses while that cell is full.

    `entries` are the first cells of each stretch. SUMO's drivers keep a junction clear unless the network
    tells them not to, so only such junctions are blocked.
    """
    owner = {connection: index for index, m in enumerate(movements) for connection in m.connections}
    crossed: dict[tuple[int, int], tuple[float, ...]] = {}  # by a movement and the stretch that may be full
    for connection, index in owner.items():
        entering = movements[index]
        if connection.keeps_clear or not connection.inside or not entering.vehicles:
            continue
        for other in (owner[foe] for foe in connection.crosses if foe in owner):
            if movements[other].target != entering.target and movements[other].source != entering.source:
                crossed[other, entering.target] = _LOST_AT_SIGNAL if program_of(entering) else _LOST
    found = []
    for (index, target), losses in crossed.items():
        cells = entries[target].tolist()
        vehicles = {cell: movements[cell].vehicles if cell < len(movements) else 1 for cell in cells}
        whole = sum(vehicles.values())
        found += [(index, cell, lost * n / whole) for cell, n in vehicles.items() if n for lost in losses]
    return found
