"""Turn a placement into signs as a plan holds them: with texts, a repertoire, and spare signs on standby."""

from collections.abc import Iterator, Sequence
from itertools import groupby

from sodta_sumo.control.signs.detour_costs import sacrifices_of
from sodta_sumo.control.turn_graph import TurnCosts
from sodta_sumo.geometry.geometry import Geometry
from sodta_sumo.geometry.manoeuvres import manoeuvres
from sodta_sumo.guidance.signs import Detour, Message, Sign
from sodta_sumo.planning.options import SignSite
from sodta_sumo.planning.signs.detour_search import ways_round
from sodta_sumo.planning.signs.placing import Placement
from sodta_sumo.planning.signs.signed_day import SignedDay
from sodta_sumo.planning.signs.sites import can_carry_a_sign, position_on

_HOUR = 3600  # s
_BUSIEST_EDGES = 40  # among which a sign on standby is placed, if it may stand anywhere


def equip(placement: Placement, geometry: Geometry, *, is_closed_loop: bool) -> tuple[Sign, ...]:
    """Return the signs of a placement, and then those that are blank on an ordinary day.

    A sign on a given site is there in any case. One that may stand anywhere is worth having blank only in
    the closed loop, where it can answer an incident.
    """
    writer = _SignWriter(placement.day, geometry)
    signs = [writer.sign_on(edge, adds) for edge, adds in placement.adds.items()]
    for site in placement.free_sites:
        if site or is_closed_loop:
            signs += writer.on_standby(site, signs)
    return tuple(signs)


class _SignWriter:
    """Writes the signs of one day."""

    def __init__(self, day: SignedDay, geometry: Geometry) -> None:
        self._day = day
        self._geometry = geometry
        self._repertoires: dict[str, tuple[Detour, ...]] = {}

        population = day.drivers.population
        self._hours = max(float(population.run.due.max() - population.run.due.min()), 1.0) / _HOUR

    def sign_on(self, edge: str, adds: float = 0.0) -> Sign:
        """Return the sign on an edge, which `adds` a share of all drivers' time to the saving."""
        position = position_on(self._day.graph.roads, edge)
        return Sign(edge, position, tuple(self._schedule(edge)), self._repertoire(edge), round(100 * adds, 2))

    def on_standby(self, site: SignSite, signs: Sequence[Sign]) -> list[Sign]:
        """Return the site's sign that can lead most traffic round streets which the others cannot, if any."""
        roads = self._day.graph.roads
        edges = site or list(self._day.drivers.volumes())[:_BUSIEST_EDGES]
        taken = {sign.edge for sign in signs}
        free = [edge for edge in edges if edge not in taken and can_carry_a_sign(roads, edge)]

        others = [detour for sign in signs for detour in sign.repertoire]
        before = self._cover(others)
        cover = {edge: self._cover([*others, *self._repertoire(edge)]) for edge in free}
        useful = [edge for edge in free if site or cover[edge] > before]
        return [self.sign_on(max(useful, key=cover.__getitem__))] if useful else []

    def _cover(self, detours: Sequence[Detour]) -> float:
        """Return the traffic, in metres times drivers an hour, that some of these detours can lead round."""
        drivers: dict[str, float] = {}
        for detour in detours:
            for edge in set(detour.usual).difference(detour.way):
                drivers[edge] = max(drivers.get(edge, 0.0), detour.drivers_per_hour)
        edges = self._day.graph.roads.edges
        return sum(count * edges[edge][0].length for edge, count in sorted(drivers.items()))

    def _schedule(self, edge: str) -> Iterator[Message]:
        """Yield a message for each run of slots with the same detour."""
        day = self._day
        schedule = day.schedules.get(edge, {})
        for detour, run in groupby(range(max(schedule, default=-1) + 1), schedule.get):
            if detour is None:
                continue
            slots = list(run)
            sacrifice = max(sacrifices_of([detour], day.graph, day.costs_in(slot))[0] for slot in slots)
            begin = day.drivers.begin_of(slots[0])
            end = day.drivers.begin_of(slots[-1] + 1)
            yield Message(begin, end, self._described(detour), float(sacrifice))

    def _repertoire(self, edge: str) -> tuple[Detour, ...]:
        """Return the schedule's detours and the quickest ways round, since an incident may be anywhere."""
        if edge not in self._repertoires:
            day = self._day
            quickest = ways_round(day, edge, TurnCosts.steady(day.graph.free_flow))
            by_way = {each.way: each for each in (*quickest, *day.schedules.get(edge, {}).values())}
            described = map(self._described, by_way.values())
            self._repertoires[edge] = tuple(detour for detour in described if detour.drivers_per_hour)
        return self._repertoires[edge]

    def _described(self, detour: Detour) -> Detour:
        """Return a detour with its text, and with the drivers who would take it."""
        drivers = self._day.drivers
        takers = [
            driver
            for driver, route, place, _ in drivers.passers(detour.way[0], diverted={})
            if drivers.route_by(detour, driver, route, place)
        ]
        per_hour = float(drivers.vehicles[takers].sum()) / self._hours
        text = _text_of(detour, position_on(self._day.graph.roads, detour.way[0]), self._geometry)
        return detour._replace(text=text, drivers_per_hour=round(per_hour, 1))


def _text_of(detour: Detour, position: float, geometry: Geometry) -> str:
    """Return a message in words, such as "For Station Road northbound, turn right into Mill Road".

    One that speaks of a later junction than the next says how far that is from the sign's `position`.
    """
    after = detour.fork + 1
    moves = manoeuvres(detour.way[detour.fork], detour.way[after:], detour.usual[after:], geometry)
    text = f"For {geometry.place(detour.goal)}, {moves.advised}"
    if detour.fork == 0:
        return text
    metres = geometry.length[geometry.indices(detour.way[:after])].sum() - position
    return f"{text} in {round(metres, -1):.0f} m"
