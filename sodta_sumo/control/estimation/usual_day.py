"""The day that planning expects, in the forms that the closed loop compares and computes with."""

import numpy as np
from scipy.ndimage import maximum_filter1d
from scipy.sparse import csr_array

from sodta_sumo.calibration.counts import Clock
from sodta_sumo.control.tuning import TUNING
from sodta_sumo.control.turn_graph import TurnGraph
from sodta_sumo.converters.cells.streets import Streets
from sodta_sumo.ctm.arrays import Floats, floats
from sodta_sumo.guidance.forecast import Forecast
from sodta_sumo.guidance.options import GuidanceOptions
from sodta_sumo.guidance.prices import ARRIVAL
from sodta_sumo.guidance.pricing import PricedDay, price_day


class UsualDay:
    """The forecast's run, and the map between the model's turn cells and the network's turns.

    Attributes:
        forecast: The model, with the traffic that it expects.
        priced: Its run, with the times and tolls.
        departures: (periods, cells) All the vehicles that are due at each origin.
        probe_share: The share of those that comply.
    """

    def __init__(self, forecast: Forecast, graph: TurnGraph, options: GuidanceOptions) -> None:
        self.forecast = forecast
        self.priced: PricedDay = price_day(forecast, options)
        self._graph = graph
        self._ends = _ending_turns(forecast.streets, graph)

        following = _departures_of_followers(forecast)
        self.departures = forecast.others.departures + following
        complying = following.sum() / forecast.follow
        self.probe_share = float(np.clip(complying / max(self.departures.sum(), 1), 1e-3, 1))

        usual_periods = 2 * TUNING.usual_periods + 1
        self._slowest = maximum_filter1d(self.seconds_in(self.priced), usual_periods, axis=0)

    def period_at(self, time: float) -> int:
        """Return the forecast's period that is nearest to a simulation time."""
        return int(self.forecast.clock.period_at(floats([time]))[0])

    def slowest(self, time: float) -> Floats:
        """Return the most seconds (turns,) that each turn usually takes at about this time."""
        return floats(self._slowest[self.period_at(time)])

    def flow(self, time: float) -> Floats:
        """Return the vehicles per second (turn cells,) that usually leave each turn cell at this time."""
        vehicles = self.priced.run.outflow[self.period_at(time), : self.forecast.streets.turns]
        return floats(vehicles / self.forecast.clock.period_seconds)

    def seconds_in(self, day: PricedDay) -> Floats:
        """Return the seconds (periods, turns) that each turn takes on a day of this model."""
        return self._graph.free_flow + self.to_turns(day.seconds - day.free_flow)

    def to_turns(self, by_cell: Floats) -> Floats:
        """Return values (..., turn cells) for the turns (..., turns) that end those cells, and else 0."""
        return floats(by_cell @ self._ends)

    def to_cells(self, by_turn: Floats) -> Floats:
        """Return for each turn cell (turn cells,) the value (turns,) of the turn that ends it."""
        return floats(self._ends @ by_turn)

    def during(self, clock: Clock, by_period: Floats) -> Floats:
        """Return counts (periods, ...) of the forecast's periods, shared out to those of another clock."""
        return self._shared_out(clock.begin + clock.period_seconds * np.arange(clock.periods + 1), by_period)

    def between(self, begin: float, end: float, by_period: Floats) -> Floats:
        """Return the part of some counts (periods, ...) that falls between two simulation times."""
        return floats(self._shared_out(floats([begin, end]), by_period)[0])

    def _shared_out(self, times: Floats, by_period: Floats) -> Floats:
        clock = self.forecast.clock
        periods_in = (times - clock.begin) / clock.period_seconds
        part_past = np.clip(periods_in[:, None] - np.arange(clock.periods), 0, 1)
        return floats(np.diff(part_past, axis=0) @ by_period)


def _ending_turns(streets: Streets, graph: TurnGraph) -> csr_array:
    """Return a matrix (turn cells, turns) with a 1 for the turn with which each turn cell ends."""
    cells = []
    turns = []
    for (edge, following), cell in streets.turn_between.items():
        turn = graph.turns.get((edge, following or ARRIVAL))
        if cell >= 0 and turn is not None:
            cells.append(cell)
            turns.append(turn)
    return csr_array((np.ones(len(cells)), (cells, turns)), shape=(streets.turns, len(graph.turns)))


def _departures_of_followers(forecast: Forecast) -> Floats:
    """Return the vehicles (periods, cells) that are due at each origin and follow their advice."""
    departures = np.zeros_like(forecast.others.departures)
    for trip, advice in forecast.compliant.pairs.items():
        departures[advice.periods, forecast.streets.buffer_of(trip.origin)] += advice.vehicles
    return departures
