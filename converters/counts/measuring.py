"""What a trial in SUMO shows: the counts, the travel times, and the gates at which queues grow."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from sodta_sumo.converters.counts.layout import Layout
from sodta_sumo.converters.counts.sampling import Car, car_id
from sodta_sumo.converters.maps.car_graph import Floats
from sodta_sumo.converters.maps.trial import Drive, Outcome

_CRAWL = 1.5  # m/s over a whole edge, which is then full: its queue holds up the edge before it
_TOO_LONG = 120.0  # s; a longer mean delay at a gate is more than a signal cycle explains
_FEWEST = 5  # cars in a period, for their mean to count


def geh(measured: Floats, counted: Floats, hours: Floats) -> Floats:
    """The GEH statistic of each pair of counts, from their hourly rates."""
    return np.asarray(np.sqrt(2 * (measured - counted) ** 2 / (measured + counted).clip(1e-9) / hours))


def counted_times(layout: Layout) -> Floats:
    """[edge, period]: the s that an edge takes by the speeds in the counts, and 0 where they give none."""
    graph, times = layout.graph, np.zeros((len(layout.graph.edges), len(layout.lengths)))
    for count in np.flatnonzero(layout.speed > 0):
        periods = (layout.bounds[1:] > layout.begin[count]) & (layout.bounds[:-1] < layout.end[count])
        for passage in layout.sites[layout.site[count]].passages:
            if (edge := graph.index.get(passage[-1])) is not None:
                times[edge, periods] = graph.length[edge] / layout.speed[count]
    return times


class Measurement:
    def __init__(self, layout: Layout, cars: Sequence[Car], outcome: Outcome, end: float) -> None:
        self._layout, self.is_locked, self.teleports = layout, outcome.is_locked, outcome.teleports
        graph, periods = layout.graph, len(layout.lengths)
        # By count: all vehicles, those that the scenario had already, and their s on the site's edge.
        self.vehicles, self.others, self._site_time = np.zeros((3, len(layout.site)))
        self._edge_cars, self._edge_time = np.zeros((2, len(graph.edges), periods))
        # By gate and period: the cars that passed in it; the cars that set out in it, and their delay.
        self.served, self._sent, self._blamed = np.zeros((3, len(layout.capacity), periods))
        self._expected = np.maximum(counted_times(layout), graph.free_time[:, None])
        due = {car_id(index): car for index, car in enumerate(cars)}
        for drive in outcome.drives:
            times = [*drive.times, end][: len(drive.edges) + 1]
            car = due.pop(drive.vehicle, None)
            self._count(drive, times, is_ours=car is not None)
            if car:
                self._follow(drive, times, car)
        for car in due.values():  # never entered
            place = (
                layout.entrance(graph.edges[layout.pool.routes[car.route][0]]),
                layout.period_at(car.depart),
            )
            self._sent[place] += 1
            self._blamed[place] += end - car.depart
        self.geh = geh(self.vehicles, layout.vehicles, layout.hours)

    @property
    def overloaded(self) -> np.ndarray:
        """[gate, period]: whether a queue began there that is longer than the counts give reason for."""
        return np.asarray((self._sent >= _FEWEST) & (self._blamed > _TOO_LONG * self._sent))

    @property
    def excess_share(self) -> float:
        """The delay in those queues, over the time of all cars on the road."""
        return float(self._blamed[self.overloaded].sum() / max(self._edge_time.sum(), 1))

    def edge_times(self, otherwise: Floats) -> Floats:
        """[edge, period], in s, drawn towards `otherwise` where few cars drove."""
        return np.asarray((self._edge_time + otherwise) / (self._edge_cars + 1))

    def site_times(self) -> Floats:
        """By count: the mean s on the site's edge, or nan."""
        return np.asarray(self._site_time / np.where(self.vehicles >= _FEWEST, self.vehicles, np.nan))

    def _count(self, drive: Drive, times: list[float], *, is_ours: bool) -> None:
        for step, site in self._layout.passed(drive.edges[: len(times) - 1]):
            if (count := self._layout.count_at(site, times[step])) is not None:
                self.vehicles[count] += 1
                self.others[count] += not is_ours
                self._site_time[count] += times[step + 1] - times[step]

    def _follow(self, drive: Drive, times: list[float], car: Car) -> None:
        """Add a car's times, and blame each of its delays on the gate at the head of the queue."""
        layout, graph = self._layout, self._layout.graph
        names, period = drive.edges[: len(times) - 1], layout.period_at(car.depart)
        turns = [graph.turn_index.get(turn) for turn in pairwise(drive.edges)]
        gates = [layout.entrance(names[0]), *turns, None]  # gate i leads onto edge i
        edges, spent = [graph.index[name] for name in names], np.diff(times)
        self._edge_cars[edges, period] += 1
        self._edge_time[edges, period] += spent
        delays = [times[0] - car.depart, *(spent - self._expected[edges, period]).clip(0).tolist()]
        crawled = [*(graph.length[edges] < _CRAWL * spent).tolist(), False]
        passed_in = np.searchsorted(layout.bounds[1:], drive.times, side="right").tolist()
        carried = 0.0
        for step, (gate, delay) in enumerate(zip(gates, delays, strict=False)):
            carried += delay
            if gate is None:
                continue
            self._sent[gate, period] += 1
            if step < len(passed_in) and passed_in[step] < len(layout.lengths):
                self.served[gate, passed_in[step]] += 1
            if not crawled[step]:
                self._blamed[gate, period] += carried
                carried = 0
