"""Renew the times and tolls: run the model and its adjoint from the traffic that is on the road now."""

import math
from dataclasses import replace

import numpy as np

from sodta_sumo.calibration.counts import Clock, Counts
from sodta_sumo.control.estimation.traffic_state import TrafficState
from sodta_sumo.control.estimation.usual_day import UsualDay
from sodta_sumo.control.tuning import TUNING
from sodta_sumo.control.turn_graph import TurnGraph
from sodta_sumo.converters.cells.disruption import throttle
from sodta_sumo.ctm.arrays import Floats, floats
from sodta_sumo.guidance.options import GuidanceOptions
from sodta_sumo.guidance.plan import Plan
from sodta_sumo.guidance.pricing import PricedDay, price_day

_RARE_TURNS = 0.01  # of a turn's mean flow is always kept, so that no cell is left without a way out
_TINY = 1e-9  # vehicles; gives equal shares to the turns of a street that nobody uses


class Renewal:
    """Prices the coming half hour. All traffic is one commodity in it, which turns as it lately has."""

    def __init__(
        self,
        graph: TurnGraph,
        day: UsualDay,
        state: TrafficState,
        options: GuidanceOptions,
    ) -> None:
        self._day = day
        self._state = state
        self._options = options
        self._streets = streets = day.forecast.streets

        is_modelled = [edge in streets.edge_index for edge, _ in graph.turns]
        stretches = [streets.edge_stretch[streets.edge_index.get(edge, 0)] for edge, _ in graph.turns]
        self._stretch_of_turn = np.where(is_modelled, stretches, streets.stretch_count)

    def run(self) -> PricedDay:
        """Return the times and tolls from the last look on."""
        usual = self._day.forecast
        periods = math.ceil(TUNING.horizon_seconds / usual.clock.period_seconds)
        clock = Clock(self._state.time, usual.clock.period_steps, periods)
        starts = clock.begin + clock.period_seconds * np.arange(periods)

        departures = self._state.level.factor * self._day.during(clock, self._day.departures)
        forecast = replace(
            usual,
            diagrams=throttle(self._streets, usual.diagrams, self._state.bottlenecks()),
            clock=clock,
            others=Counts(departures, self._turning(clock)),
            error=usual.error[usual.clock.period_at(starts)],
            compliant=Plan(),
            incidents=tuple(self._state.incidents()),
        )
        return price_day(forecast, self._options, present=self._present())

    def _turning(self, clock: Clock) -> Floats:
        """Return the vehicles (periods, links) from which the split ratios follow.

        They are those of the usual day, with today's difference from it, which fades further ahead.
        """
        day = self._day
        state = self._state
        cells = self._streets.cells
        turns = self._streets.turns

        outflow = day.priced.run.outflow
        live_flow = day.to_cells(state.live.flow) / state.in_sight
        surplus = state.in_sight * (live_flow - day.flow(state.time)) * clock.period_seconds
        fading = TUNING.fading ** np.arange(clock.periods)

        entering = np.ones((clock.periods, cells.count))  # only a turn cell is one of several ways on
        through_turns = day.during(clock, outflow[:, :turns]) + np.outer(fading, surplus)
        entering[:, :turns] = np.maximum(0, through_turns) + _RARE_TURNS * outflow[:, :turns].mean(0) + _TINY
        return floats(entering[:, cells.link_to])

    def _present(self) -> Floats:
        """Return the vehicles (cells,) that the model starts with, spread evenly along each stretch."""
        streets = self._streets
        state = self._state
        vehicles = state.vehicles()

        # Only on the last edge of a stretch is it known which turn a vehicle heads for.
        heading = self._day.to_cells(vehicles)
        on_stretch = np.bincount(self._stretch_of_turn, vehicles, streets.stretch_count + 1)[:-1]
        undecided = on_stretch - np.bincount(streets.source, heading, streets.stretch_count)
        usual = self._day.priced.run.outflow[:, : streets.turns].sum(0) + _TINY
        turn_share = usual / np.bincount(streets.source, usual)[streets.source]
        heading += undecided[streets.source] * turn_share

        passage = streets.passage
        storage = self._day.forecast.diagrams.storage
        room = storage[passage.items]
        cell_share = room / np.bincount(passage.owner, room)[passage.owner]
        present = np.bincount(passage.items, heading[passage.owner] * cell_share, streets.cells.count)
        present = np.clip(present, 0, storage)

        for edge, waiting in state.live.waiting.items():
            buffer = streets.buffer_of(edge)
            if buffer >= 0:
                present[buffer] += waiting / state.in_sight
        return floats(present)
