"""Which cell of a model leads to which."""

from collections.abc import Iterable, Mapping, Sequence
from itertools import pairwise, product

from sodta_sumo.converters.model_files.parts import BACKGROUND, Model

Link = tuple[str, str]


def links(model: Model) -> list[Link]:
    joined = (link for junction in model.junctions for link in product(junction.incoming, junction.outgoing))
    chained = (link for road in model.roads.values() for link in pairwise(road))
    return list(dict.fromkeys([*joined, *chained]))


def successors(joined: Iterable[Link]) -> dict[str, list[str]]:
    following: dict[str, list[str]] = {}
    for source, target in joined:
        following.setdefault(source, []).append(target)
    return following


def hops(starts: Iterable[str], following: Mapping[str, Sequence[str]]) -> dict[str, int]:
    """All that can be reached from `starts`, with the fewest links that it takes."""
    found = dict.fromkeys(starts, 0)
    queue = list(found)
    for name in queue:
        for target in following.get(name, ()):
            if target not in found:
                found[target] = found[name] + 1
                queue.append(target)
    return found


def background_ways(model: Model) -> dict[str, list[str]]:
    """The cells that background traffic can reach, each with the ways out that it may take."""
    background = model.background
    ways = successors(links(model)) | {cell: list(ratios) for cell, ratios in background.splits.items()}
    present = (
        name
        for name, cell in model.cells.items()
        if BACKGROUND in cell.initial or (background.measured and cell.initial)
    )
    return {name: ways[name] for name in hops([*background.inflows, *present], ways) if name in ways}
