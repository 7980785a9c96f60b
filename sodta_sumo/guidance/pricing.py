"""Read the price of every turn off a forecast's model and its adjoint."""

import numpy as np
from scipy.sparse import csr_array

from sodta_sumo.calibration.fitting import smooth
from sodta_sumo.converters.cells.streets import STEP
from sodta_sumo.converters.cells.stretches import ARRIVE
from sodta_sumo.ctm.arrays import Flags, Floats, floats
from sodta_sumo.guidance.forecast import Forecast
from sodta_sumo.guidance.options import GuidanceOptions
from sodta_sumo.guidance.prices import ARRIVAL, Prices, TurnPrice
from sodta_sumo.optimize.routing.problem import FORBIDDING

_LEAST_TIME = 0.8  # of the time at the speed limit; drivers are somewhat faster than that
_STEADY = 0.5  # s; a price that varies less over the day is stored as one value


def prices_of(forecast: Forecast, options: GuidanceOptions) -> Prices:
    """The times and tolls of the day that the forecast expects.

    A stretch's delay and its toll go to its last edge, since that is where drivers queue for their turn.
    """
    streets, turns = forecast.streets, dict[tuple[str, str], TurnPrice]()
    seconds, tolls, closed = _by_turn_cell(forecast, options)
    free_flow = np.bincount(streets.passage.owner, streets.seconds[streets.passage.items])
    tested = np.where(np.isfinite(forecast.tested), forecast.tested, 1).round(1)
    through = np.bincount(streets.stretch[: streets.turns], tested, len(streets.buffer))
    for cell, target in enumerate(streets.target.tolist()):
        stretch = int(streets.stretch[cell])
        *inner, last = streets.stretch_edges.row(stretch).tolist()
        classes = tuple(np.array(streets.classes)[streets.admitted[:, cell]].tolist())
        for edge in inner:
            pair, time = (streets.edges[edge], streets.edges[edge + 1]), round(streets.edge_seconds[edge], 2)
            users = tuple(sorted({*classes, *(turns[pair].classes if pair in turns else ())}))
            turns[pair] = TurnPrice(users, float(through[stretch]), float(time), (float(time),), (0.0,))
        before = streets.edge_seconds[inner].sum()
        free = float(free_flow[cell] - before)
        times = _compact(np.maximum(seconds[:, cell] - before, _LEAST_TIME * free))
        open_times = np.where(closed[:, cell], None, times).tolist() if closed[:, cell].any() else times  # type: ignore[call-overload]
        following = ARRIVAL if target == ARRIVE else streets.edges[streets.stretch_edges.start[target]]
        turns[streets.edges[last], following] = TurnPrice(
            classes, float(tested[cell]), round(free, 2), tuple(open_times), _compact(tolls[:, cell])
        )
    return Prices(forecast.clock.begin, forecast.clock.period_seconds, turns)


def _by_turn_cell(forecast: Forecast, options: GuidanceOptions) -> tuple[Floats, Floats, Flags]:
    """By period and turn cell: the seconds and the toll of its passage, and whether that is closed."""
    streets, (problem, choices) = forecast.streets, forecast.pose(options)
    cells, simulator = streets.cells, problem.simulator(choices)
    gradient = simulator.gradient(problem.parameters, simulator.controls(choices.shares))
    own, links = problem.own_time(gradient.run), np.arange(len(cells.link_from))
    weight = 1 / np.bincount(cells.link_from)[cells.link_from]
    cell_mean = csr_array((weight, (links, cells.link_from)), shape=(len(links), cells.count))
    passage, shape = streets.passage, (cells.count, streets.turns)
    along = cell_mean @ csr_array((np.ones(len(passage.items)), (passage.items, passage.owner)), shape=shape)

    def summed(by_link: Floats) -> Floats:
        return floats(np.asarray(by_link @ along))

    seconds = STEP * summed(own.steps - forecast.diagrams.borrowed[cells.link_from])
    # The adjoint's tolls jump from one period to the next, and another day's queues come at other minutes.
    tolls = np.maximum(0, smooth(smooth(STEP * summed(problem.external_time(gradient)))))
    closed = summed(own.price - own.steps) >= FORBIDDING - 1
    return seconds, tolls, closed


def _compact(by_period: Floats) -> tuple[float, ...]:
    return tuple(
        (by_period.mean(keepdims=True) if np.ptp(by_period) < _STEADY else by_period).round(1).tolist()
    )
