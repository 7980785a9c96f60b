"""What each turn costs from now on: the expected time, the delay that was not expected, and a toll."""

import math
from typing import NamedTuple

import numpy as np

from sodta_sumo.control.estimation.traffic_state import TrafficState
from sodta_sumo.control.estimation.usual_day import UsualDay
from sodta_sumo.control.tuning import TUNING
from sodta_sumo.control.turn_graph import TurnCosts, TurnGraph
from sodta_sumo.ctm.arrays import Floats, floats
from sodta_sumo.guidance.pricing import LEAST_TIME, PricedDay


class Outlook(NamedTuple):
    """The times and tolls that are expected, before any live time corrects them."""

    begin: float  # s of simulation time at which period 0 begins
    period_seconds: float
    seconds: Floats  # (periods, turns)
    tolls: Floats  # (periods, turns) s

    @classmethod
    def empty_streets(cls, graph: TurnGraph) -> "Outlook":
        """Return the outlook of a navigation app, which expects no delay and charges no toll."""
        return cls(0.0, math.inf, graph.free_flow[None], np.zeros((1, len(graph.turns))))

    @classmethod
    def of(cls, priced: PricedDay, day: UsualDay) -> "Outlook":
        """Return the outlook from a run of the model, with its tolls scaled down if they are large."""
        vehicles = priced.run.outflow[:, : priced.tolls.shape[1]]
        most_toll = TUNING.most_toll * (vehicles * priced.seconds).sum()
        toll = (vehicles * priced.tolls).sum()
        tolls = priced.tolls * most_toll / toll if toll > most_toll else priced.tolls

        clock = priced.clock
        return cls(clock.begin, clock.period_seconds, day.seconds_in(priced), day.to_turns(tolls))

    def since(self, time: float, horizon: float) -> "Outlook":
        """Return the periods from the one that holds a simulation time, for `horizon` seconds."""
        first = int(np.clip((time - self.begin) // self.period_seconds, 0, len(self.seconds) - 1))
        kept = slice(first, first + 1 + int(horizon // self.period_seconds))
        begin = self.begin + first * self.period_seconds if first else self.begin
        return Outlook(begin, self.period_seconds, self.seconds[kept], self.tolls[kept])


class LivePrices:
    """Corrects an outlook by the live times.

    Attributes:
        outlook: What is expected. The loop replaces it when it renews the tolls.
        trusts_outlook: Whether an unexpected delay is taken to pass. Otherwise the live times simply hold.
    """

    def __init__(self, graph: TurnGraph, state: TrafficState, outlook: Outlook) -> None:
        self.outlook = outlook
        self.trusts_outlook = True
        self._graph = graph
        self._state = state
        self._time = state.time
        self._lately_expected = outlook.since(state.time, 0).seconds[0]

    def now(self, *, has_tolls: bool) -> TurnCosts:
        """Return the costs from the last look on. Call it once after each look."""
        state = self._state
        outlook = self.outlook.since(state.time, TUNING.horizon_seconds)

        # Live times are means over the last minutes, so they are set against what those minutes should take.
        kept = math.exp((self._time - state.time) / TUNING.memory_seconds)
        self._lately_expected = kept * self._lately_expected + (1 - kept) * outlook.seconds[0]
        self._time = state.time
        delay = state.live.delay_beyond(self._lately_expected)

        is_lasting = state.live.stalled | (not self.trusts_outlook)
        fading = np.where(is_lasting, 1.0, TUNING.fading) ** np.arange(len(outlook.seconds))[:, None]
        unexpected = fading * delay
        seconds = np.maximum(LEAST_TIME * self._graph.free_flow, outlook.seconds + unexpected)
        tolls = outlook.tolls + TUNING.surprise_toll * np.maximum(0, unexpected)

        price = seconds + tolls if has_tolls else seconds
        return TurnCosts(state.time, outlook.begin, outlook.period_seconds, floats(seconds), floats(price))
