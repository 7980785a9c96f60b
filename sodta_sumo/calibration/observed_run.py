"""A SUMO run in the model's terms: counts on links, and occupancy at gauges."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from sodta_sumo.calibration.counts import Clock, Counts
from sodta_sumo.calibration.fitting import smooth
from sodta_sumo.calibration.measurements import Measurements
from sodta_sumo.calibration.trajectories import Trajectory
from sodta_sumo.converters.cells.diagrams import Usage
from sodta_sumo.converters.cells.streets import Streets
from sodta_sumo.converters.cells.stretches import CAR
from sodta_sumo.ctm.arrays import Flags, Floats, Ints, Ragged, floats, ints


class Passages(NamedTuple):
    """Each stretch that a vehicle drove, named by the turn cell through which it left."""

    turns: Ragged  # by vehicle
    entry: Floats  # s
    leave: Floats  # s
    halted: Floats  # s at scheduled stops, which the model leaves out
    blocking: Floats  # the part of that in which it stood on the road


@dataclass(frozen=True, eq=False)
class ObservedRun:
    """The trajectories of one run, as passages through the stretches of a model."""

    streets: Streets
    clock: Clock
    trajectories: list[Trajectory]  # those that the model can hold
    passages: Passages

    @classmethod
    def of(cls, trajectories: list[Trajectory], streets: Streets, clock: Clock) -> "ObservedRun":
        """Leaves out the trips that the streets cannot hold, and those that never share a road with cars."""
        for_cars = np.zeros(len(streets.buffer), bool)
        for_cars[streets.stretch[:-1][streets.admitted[streets.classes.index(CAR), :-1]]] = True
        kept, rows, exits = [], [], []
        for trajectory in trajectories:
            along = streets.turns_along(trajectory.route)
            if along is None or streets.buffer_of(trajectory.route[0]) < 0:
                continue
            row = [turn for turn in along if turn >= 0]
            if trajectory.guidable or for_cars[streets.stretch[row]].any():
                kept.append(trajectory)
                rows.append(row)
                exits += [time for time, turn in zip(trajectory.exits, along, strict=True) if turn >= 0]
        turns = Ragged.of(rows)
        # SUMO notes the time at the stop line, while a turn cell reaches across the junction.
        leave = floats(exits) + streets.crossing[turns.items]
        entry = np.roll(leave, 1)
        entry[turns.start[:-1]] = [trajectory.departure for trajectory in kept]
        halted, blocking = np.zeros((2, len(leave)))
        for index, trajectory in enumerate(kept):
            for halt in trajectory.halts:
                first, end = turns.start[index : index + 2]
                place = first + np.searchsorted(leave[first : end - 1], halt.end)
                halted[place] += halt.end - halt.begin
                blocking[place] += halt.on_road * (halt.end - halt.begin)
        return cls(streets, clock, kept, Passages(turns, entry, leave, halted, blocking))

    @property
    def hours(self) -> float:
        """The vehicle-hours of these trips, with the wait to be inserted and without scheduled stops."""
        spent = self.passages.leave - self.passages.entry - self.passages.halted
        return float(spent.sum() + sum(each.departure - each.due for each in self.trajectories)) / 3600

    def counts(self, chosen: Flags | Floats | None = None) -> Counts:
        """The departures and link flows of all vehicles, or of each with the weight in `chosen`."""
        streets, clock, (turns, entry, leave, _, _) = self.streets, self.clock, self.passages
        weight = np.ones(turns.rows) if chosen is None else floats(chosen)
        paths, cells = streets.links_along(turns), streets.passage.take(turns.items)
        # A link counts when the vehicle enters its cell, since that is when the model's vehicles choose.
        place = (np.arange(len(cells.items)) - cells.start[cells.owner]) / np.diff(cells.start)[cells.owner]
        times = entry[cells.owner] + place * (leave - entry)[cells.owner]
        period = clock.period_at(np.insert(times, cells.start[turns.start[:-1]], self._due))
        links = _table(period, paths.items, weight[paths.owner], clock.periods, len(streets.cells.link_from))
        departures = _table(
            clock.period_at(self._due), self._buffers, weight, clock.periods, streets.cells.count
        )
        return Counts(departures, links)

    def measurements(self) -> Measurements:
        """The counts, and each gauge's vehicles and outflow by period."""
        streets, clock, (turns, entry, leave, halted, _) = self.streets, self.clock, self.passages
        gauge = np.concatenate([turns.items, self._buffers])
        begin = np.concatenate([entry + halted, self._due])
        end = np.concatenate([leave, entry[turns.start[:-1]]])
        occupancy = (self._time_after(begin, gauge) - self._time_after(end, gauge)) / clock.period_seconds
        flow = _table(clock.period_at(end), gauge, floats(end < clock.end), clock.periods, streets.gauges)
        return Measurements(self.counts(), np.maximum(occupancy, 0), flow)

    def usage(self) -> Usage:
        """The vehicle types, flows and stops of each cell, from which its diagram is drawn."""
        streets, turns = self.streets, self.passages.turns
        cells = streets.passage.take(turns.items)
        cell = np.concatenate([cells.items, self._buffers])
        vehicle = np.concatenate([turns.owner[cells.owner], np.arange(turns.rows)])
        count = np.bincount(cell, minlength=streets.cells.count)
        types = floats([trajectory.vehicle_type[1:] for trajectory in self.trajectories])
        # A street that few have used is taken to carry the fleet's mix.
        spacing, reaction, acceleration = (
            (np.bincount(cell, values[vehicle], len(count)) + 10 * np.median(values)) / (count + 10)
            for values in types.T
        )
        span = max(float(np.ptp(self._due)), 5 * self.clock.period_seconds)
        left = np.concatenate([self.passages.leave[cells.owner], self.passages.entry[turns.start[:-1]]])
        flows = _table(
            self.clock.period_at(left), cell, floats(left < self.clock.end), self.clock.periods, len(count)
        )
        peak = smooth(smooth(flows)).max(0) / self.clock.period_seconds
        standing = (
            np.bincount(streets.stretch[turns.items], self.passages.blocking, len(streets.buffer)) / span
        )
        links = np.bincount(streets.links_along(turns).items, minlength=len(streets.cells.link_from))
        # Weighted by vehicle, so that quiet hours do not dilute the rush hour.
        flow = (flows * smooth(smooth(flows))).sum(0) / np.maximum(1, count) / self.clock.period_seconds
        of_class = ints(
            [streets.classes.index(each.vehicle_type.vehicle_class) for each in self.trajectories]
        )
        mix = _table(of_class[vehicle], cell, 1 / count[cell], len(streets.classes), len(count))
        fleet, stops = (spacing, reaction, acceleration), standing[streets.stretch]
        return Usage(*fleet, flow, peak, stops, *self._starts(), mix, links / span)

    def _starts(self) -> tuple[Floats, Floats]:
        """By cell, the highest speed at which vehicles were inserted, and the number of lanes they took."""
        buffers, cells = self._buffers, self.streets.cells.count
        speed, lane = floats([trajectory.start for trajectory in self.trajectories]).T
        by_lane = _table(ints(lane), buffers, np.ones(len(lane)), int(lane.max()) + 1, cells)
        fastest = np.zeros(cells)
        np.maximum.at(fastest, buffers, speed)
        return fastest, floats((by_lane > 0.03 * by_lane.sum(0)).sum(0))

    @property
    def _due(self) -> Floats:
        return floats([trajectory.due for trajectory in self.trajectories])

    @property
    def _buffers(self) -> Ints:
        turns = self.passages.turns
        return ints(self.streets.buffer[self.streets.stretch[turns.items[turns.start[:-1]]]])

    def _time_after(self, times: Floats, gauge: Ints) -> Floats:
        """For each period and gauge, the seconds of the period that come after each of the times, summed."""
        clock, shape = self.clock, (self.clock.periods, self.streets.gauges)
        times = np.clip(times, clock.begin, clock.end)
        period = clock.period_at(times)
        own = _table(period, gauge, clock.begin + (period + 1) * clock.period_seconds - times, *shape)
        events = _table(period, gauge, np.ones(len(times)), *shape)
        return floats(own + (events.cumsum(0) - events) * clock.period_seconds)


def _table(rows: Ints, columns: Ints, weights: Floats, height: int, width: int) -> Floats:
    return floats(np.bincount(rows * width + columns, weights, height * width)).reshape(height, width)
