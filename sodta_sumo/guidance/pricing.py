"""Read the price of every turn off a forecast's model and its adjoint."""

from collections import defaultdict
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from sodta_sumo.calibration.counts import Clock
from sodta_sumo.calibration.fitting import smooth
from sodta_sumo.converters.cells.streets import STEP, Streets
from sodta_sumo.converters.cells.stretches import ARRIVE
from sodta_sumo.ctm.arrays import Flags, Floats, floats
from sodta_sumo.ctm.simulator import ModelRun
from sodta_sumo.guidance.forecast import Forecast
from sodta_sumo.guidance.options import GuidanceOptions
from sodta_sumo.guidance.prices import ARRIVAL, Prices, TurnPrice
from sodta_sumo.optimize.routing.problem import FORBIDDING
from sodta_sumo.optimize.routing.search import LinkCosts

LEAST_TIME = 0.8  # of the time at the speed limit; drivers are somewhat faster than that
_STEADY_SECONDS = 0.5  # a price that varies less over the day is stored as one value


class PricedDay(NamedTuple):
    """A run of a forecast's model, with the price of each passage.

    A passage is the way from the start of a stretch through one of its turn cells.
    """

    clock: Clock
    run: ModelRun
    under_way: Floats  # (1 + periods,) the vehicles at the start, and their mean in each period
    seconds: Floats  # (periods, turn cells)
    tolls: Floats  # (periods, turn cells) s
    closed: Flags  # (periods, turn cells)
    free_flow: Floats  # (turn cells,) s at the speed limit
    vehicles: Floats  # (turn cells,) the most that a planning run saw

    def vehicles_at(self, time: float) -> float:
        """Return the vehicles that are on the road, or wait to be, at a simulation time."""
        middles = self.clock.begin + self.clock.period_seconds * (np.arange(self.clock.periods) + 0.5)
        return float(np.interp(time, [self.clock.begin, *middles], self.under_way))


class AdjointRun(NamedTuple):
    """A run of a forecast's model, with what a vehicle on each link costs."""

    run: ModelRun
    own_time: LinkCosts  # to its driver
    external_time: Floats  # (periods, links) steps, to all the others


def run_adjoint(forecast: Forecast, options: GuidanceOptions, present: Floats | None = None) -> AdjointRun:
    """Run a forecast's model and its adjoint. `present` (cells,) vehicles are there at the start."""
    problem, choices = forecast.pose(options, present)
    simulator = problem.simulator(choices)
    gradient = simulator.gradient(problem.parameters, simulator.controls(choices.shares))
    return AdjointRun(gradient.run, problem.own_time(gradient.run), problem.external_time(gradient))


def tolls_from(external_time: Floats) -> Floats:
    """Return the tolls for some external times (periods, places), in the same shape and unit.

    The adjoint's values jump from one period to the next, and another day's queues come at other minutes.
    """
    return floats(np.maximum(0, smooth(smooth(external_time))))


def prices_of(forecast: Forecast, options: GuidanceOptions) -> Prices:
    """Return the times and tolls of the day that the forecast expects.

    A stretch's delay and its toll go to its last edge, since that is where drivers queue for their turn.
    """
    streets = forecast.streets
    passages = price_day(forecast, options)
    stretch_vehicles = np.bincount(streets.stretch[: streets.turns], passages.vehicles, len(streets.buffer))
    stretch_classes = _classes_by_stretch(streets)

    turns = {}
    for cell in range(streets.turns):
        stretch = int(streets.stretch[cell])
        *inner_edges, last_edge = streets.stretch_edges.row(stretch).tolist()
        for edge in inner_edges:
            seconds = float(round(streets.edge_seconds[edge], 2))
            turns[streets.edges[edge], streets.edges[edge + 1]] = TurnPrice(
                classes=stretch_classes[stretch],
                vehicles=float(stretch_vehicles[stretch]),
                free_flow=seconds,
                traveltime=(seconds,),
                toll=(0.0,),
            )

        inner_seconds = streets.edge_seconds[inner_edges].sum()
        price = _price_of_last_edge(passages, cell, inner_seconds, _classes_in(streets, cell))
        turns[streets.edges[last_edge], _edge_after(streets, cell)] = price
    return Prices(forecast.clock.begin, forecast.clock.period_seconds, turns)


def price_day(forecast: Forecast, options: GuidanceOptions, present: Floats | None = None) -> PricedDay:
    """Run the forecast's model and its adjoint, and sum the prices of the links along each passage.

    `present` (cells,) vehicles are there at the start.
    """
    streets = forecast.streets
    run, own_time, external_time = run_adjoint(forecast, options, present)
    link_weights = _link_weights(streets)

    def by_passage(by_link: Floats) -> Floats:
        return floats(np.asarray(by_link @ link_weights))

    borrowed_steps = forecast.diagrams.borrowed[streets.cells.link_from]
    tolls = tolls_from(STEP * by_passage(external_time))
    penalties = by_passage(own_time.price - own_time.steps)
    # A forecast of format 1 does not know what planning tested.
    vehicles = np.where(np.isfinite(forecast.tested), forecast.tested, 1)
    vehicle_steps = run.vehicles + run.outflow * (forecast.error - forecast.diagrams.borrowed)
    mean_vehicles = np.maximum(0, vehicle_steps.sum(axis=1)) / forecast.clock.period_steps
    return PricedDay(
        clock=forecast.clock,
        run=run,
        under_way=np.append(0.0 if present is None else present.sum(), mean_vehicles),
        seconds=STEP * by_passage(own_time.steps - borrowed_steps),
        tolls=tolls,
        closed=penalties >= FORBIDDING - 1,  # less 1, to allow for rounding
        free_flow=floats(np.bincount(streets.passage.owner, streets.seconds[streets.passage.items])),
        vehicles=vehicles.round(1),
    )


def _link_weights(streets: Streets) -> csr_array:
    """Return the weight (links, turn cells) of each link in each passage. A cell's links share one weight."""
    cells = streets.cells
    links = np.arange(len(cells.link_from))
    share_of_cell = 1 / np.bincount(cells.link_from)[cells.link_from]
    link_in_cell = csr_array((share_of_cell, (links, cells.link_from)), shape=(len(links), cells.count))

    passage = streets.passage
    ones = np.ones(len(passage.items))
    cell_in_passage = csr_array((ones, (passage.items, passage.owner)), shape=(cells.count, streets.turns))
    return link_in_cell @ cell_in_passage


def _price_of_last_edge(
    passages: PricedDay, cell: int, inner_seconds: float, classes: tuple[str, ...]
) -> TurnPrice:
    """Return the price of a turn cell's passage, less the `inner_seconds` of the edges before its last."""
    free_flow = float(passages.free_flow[cell] - inner_seconds)
    seconds = _compact(np.maximum(passages.seconds[:, cell] - inner_seconds, LEAST_TIME * free_flow))

    traveltime: tuple[float | None, ...] = seconds
    closed = passages.closed[:, cell]
    if closed.any():
        by_period = np.broadcast_to(seconds, closed.shape).tolist()
        traveltime = tuple(None if shut else time for time, shut in zip(by_period, closed, strict=True))

    return TurnPrice(
        classes=classes,
        vehicles=float(passages.vehicles[cell]),
        free_flow=round(free_flow, 2),
        traveltime=traveltime,
        toll=_compact(passages.tolls[:, cell]),
    )


def _compact(by_period: Floats) -> tuple[float, ...]:
    """Return seconds by period to a tenth, or just their mean if they hardly vary."""
    if np.ptp(by_period) < _STEADY_SECONDS:
        by_period = by_period.mean(keepdims=True)
    return tuple(by_period.round(1).tolist())


def _classes_in(streets: Streets, cell: int) -> tuple[str, ...]:
    """Return the vehicle classes that a cell admits."""
    return tuple(streets.classes[index] for index in np.flatnonzero(streets.admitted[:, cell]))


def _classes_by_stretch(streets: Streets) -> dict[int, tuple[str, ...]]:
    """Return the vehicle classes that may leave each stretch by some turn."""
    classes: dict[int, set[str]] = defaultdict(set)
    for cell in range(streets.turns):
        classes[int(streets.stretch[cell])].update(_classes_in(streets, cell))
    return {stretch: tuple(sorted(names)) for stretch, names in classes.items()}


def _edge_after(streets: Streets, cell: int) -> str:
    """Return the edge that a turn cell leads into, or `ARRIVAL`."""
    target = streets.target[cell]
    if target == ARRIVE:
        return ARRIVAL
    return streets.edges[int(streets.stretch_edges.start[target])]
