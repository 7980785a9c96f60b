"""Street names in place of edge ids, for what users type and for what they read."""

from pathlib import Path

from sodta_sumo.converters.maps.street_search import StreetSearch, UnclearPlaceError
from sodta_sumo.converters.maps.streets import StreetMap
from sodta_sumo.errors import InputError


def street_names(net_file: Path) -> dict[str, str]:
    """The name of each edge's street, or else its road number. Edges with neither are left out."""
    return {edge.id: edge.names[0] for edge in StreetMap(net_file).edges.values() if edge.names}


def edges_named(net_file: Path, text: str, flag: str) -> tuple[str, ...]:
    """The ids of the edges that `text` stands for: an edge id, a whole street, or a part of one.

    "Mill Road" is all of it, both ways; "Mill Road northbound between High Street and Park Lane" is a part.
    Text that is unclear raises an InputError that begins with `flag` and lists the candidates.
    """
    try:
        return tuple(edge.id for edge in StreetSearch(StreetMap(net_file)).find(text))
    except UnclearPlaceError as error:
        raise InputError(f"{flag}: {error}") from error
