"""Prove from vehroute.xml that a diverted driver passed a sign while it showed that detour."""

import math
from collections.abc import Iterator

from sodta_sumo.guidance.prices import Route
from sodta_sumo.guidance.sign_log import SignLog
from sodta_sumo.guidance.signs import Detour
from sodta_sumo.simulation.outputs.drives import Drive


def is_explained(drive: Drive, own: Route, log: SignLog) -> bool:
    """Return whether the messages that a driver passed turn the `own` route into the one that was driven.

    The driver may have declined any of them.
    """
    possible = {own}
    for place, detour in detours_passed(drive, log):
        driven = drive.route[: place + 1]
        on_the_way = [route for route in possible if route[: place + 1] == driven]
        possible.update(filter(None, (detour.applied_to(route, place) for route in on_the_way)))
    return drive.route in possible


def detours_passed(drive: Drive, log: SignLog) -> Iterator[tuple[int, Detour]]:
    """Yield each detour that a sign showed while a driver was on its edge, with that edge's place."""
    first_place = drive.depart_edge or 0
    times = (drive.depart or 0.0, *drive.exits, math.inf)
    on_edges = zip(drive.route[first_place:], times, times[1:], strict=False)
    for place, (edge, entered, left) in enumerate(on_edges, first_place):
        for shown in log.shown.get(edge, ()):
            if shown.begin <= left and entered <= shown.end:
                yield place, shown.detour
