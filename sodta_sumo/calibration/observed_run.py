"""A SUMO run in the model's terms: passages through stretches, counts on links, and occupancy at gauges."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from sodta_sumo.calibration.counts import Clock, Counts, SparseCounts
from sodta_sumo.calibration.measurements import Measurements
from sodta_sumo.calibration.trajectories import Trajectory
from sodta_sumo.converters.cells.streets import Streets
from sodta_sumo.converters.cells.stretches import CAR
from sodta_sumo.ctm.arrays import Flags, Floats, Ints, Ragged, floats, ints

_HOUR = 3600  # s


class StretchPassages(NamedTuple):
    """Each stretch that each vehicle drove, vehicle after vehicle. The arrays are (passages,)."""

    turns: Ragged  # by vehicle, the turn cell through which it left each stretch
    entry: Floats  # s
    leave: Floats  # s, on the far side of the junction
    halted: Floats  # s at scheduled stops, which the model leaves out
    blocking: Floats  # s of those in which it stood on the road

    @property
    def first(self) -> Ints:
        """(vehicles,) the index of each vehicle's first passage."""
        return self.turns.start[:-1]


@dataclass(frozen=True, eq=False)
class ObservedRun:
    """The trajectories of one run, as passages through the stretches of a model."""

    streets: Streets
    clock: Clock
    trajectories: list[Trajectory]  # those that the model can hold
    passages: StretchPassages

    @classmethod
    def of(cls, trajectories: list[Trajectory], streets: Streets, clock: Clock) -> "ObservedRun":
        """Return a run, without trips that the streets cannot hold or that share no road with cars."""
        is_for_cars = _stretches_for_cars(streets)
        kept = []
        turns_by_vehicle = []
        exits = []
        for trajectory in trajectories:
            turn_after_edge = streets.turns_along(trajectory.route)
            if turn_after_edge is None or streets.buffer_of(trajectory.route[0]) < 0:
                continue
            turns = [turn for turn in turn_after_edge if turn >= 0]
            if trajectory.guidable or is_for_cars[streets.stretch[turns]].any():
                kept.append(trajectory)
                turns_by_vehicle.append(turns)
                exits += [
                    time for time, turn in zip(trajectory.exits, turn_after_edge, strict=True) if turn >= 0
                ]
        return cls(streets, clock, kept, _passages(streets, kept, Ragged.of(turns_by_vehicle), floats(exits)))

    @property
    def hours(self) -> float:
        """The vehicle-hours of these trips, with the wait to be inserted and without scheduled stops."""
        on_road = self.passages.leave - self.passages.entry - self.passages.halted
        waiting = sum(trajectory.departure - trajectory.due for trajectory in self.trajectories)
        return float(on_road.sum() + waiting) / _HOUR

    @property
    def due(self) -> Floats:
        """(vehicles,) when each vehicle asked to depart, in s."""
        return floats([trajectory.due for trajectory in self.trajectories])

    @property
    def departure(self) -> Floats:
        """(vehicles,) when each vehicle left its origin buffer, in s."""
        return self.passages.entry[self.passages.first]

    @property
    def buffers(self) -> Ints:
        """(vehicles,) each vehicle's origin buffer."""
        first_turns = self.passages.turns.items[self.passages.first]
        return ints(self.streets.buffer[self.streets.stretch[first_turns]])

    def counts(self, chosen: Flags | Floats | None = None) -> Counts:
        """Return the departures and link flows of all vehicles, or of each with its weight in `chosen`."""
        cells = self.streets.cells
        clock = self.clock
        weight = np.ones(len(self.trajectories)) if chosen is None else floats(chosen)
        departures = tabulate(clock.period_at(self.due), self.buffers, weight, (clock.periods, cells.count))

        # A link counts when the vehicle enters its cell, since that is when the model's vehicles choose.
        paths = self.streets.links_along(self.passages.turns)
        period = clock.period_at(self._cell_entry_times())
        links = tabulate(period, paths.items, weight[paths.owner], (clock.periods, len(cells.link_from)))
        return Counts(departures, links)

    def measurements(self) -> Measurements:
        """Return the counts, and each gauge's vehicles and outflow by period."""
        passages = self.passages
        gauge = np.concatenate([passages.turns.items, self.buffers])
        entry = np.concatenate([passages.entry + passages.halted, self.due])
        leave = np.concatenate([passages.leave, self.departure])

        vehicle_seconds = self._seconds_after(entry, gauge) - self._seconds_after(leave, gauge)
        occupancy = np.maximum(vehicle_seconds / self.clock.period_seconds, 0)
        flow = self.count_by_period(leave, gauge, self.streets.gauges)
        return Measurements(SparseCounts.of(self.counts()), occupancy, flow)

    def count_by_period(self, times: Floats, cell: Ints, cells: int) -> Floats:
        """Return (periods, cells) the number of events at these `times` in s, up to the clock's end."""
        in_time = floats(times < self.clock.end)
        return tabulate(self.clock.period_at(times), cell, in_time, (self.clock.periods, cells))

    def _cell_entry_times(self) -> Floats:
        """Return when each vehicle entered each cell of its path, in s, at an even pace in a stretch."""
        passages = self.passages
        cells = self.streets.passage.take(passages.turns.items)  # by passage
        passage = cells.owner
        cells_before = np.arange(len(cells.items)) - cells.start[passage]
        progress = cells_before / np.diff(cells.start)[passage]
        on_road = passages.entry[passage] + progress * (passages.leave - passages.entry)[passage]
        return np.insert(on_road, cells.start[passages.first], self.due)  # each path begins in a buffer

    def _seconds_after(self, times: Floats, gauge: Ints) -> Floats:
        """Return (periods, gauges) the seconds of each period that come after each of the times, summed."""
        clock = self.clock
        shape = (clock.periods, self.streets.gauges)
        times = np.clip(times, clock.begin, clock.end)
        period = clock.period_at(times)
        period_end = clock.begin + (period + 1) * clock.period_seconds
        in_own_period = tabulate(period, gauge, period_end - times, shape)

        events = tabulate(period, gauge, np.ones(len(times)), shape)
        earlier_events = events.cumsum(axis=0) - events
        return floats(in_own_period + earlier_events * clock.period_seconds)


def tabulate(rows: Ints, columns: Ints, weights: Floats, shape: tuple[int, int]) -> Floats:
    """Return a table of this shape, in which each weight is added at its row and column."""
    height, width = shape
    return floats(np.bincount(rows * width + columns, weights, height * width)).reshape(shape)


def _stretches_for_cars(streets: Streets) -> Flags:
    """Return (stretches,) whether cars may use some cell of each stretch."""
    admits_cars = streets.admitted[streets.classes.index(CAR)]
    return np.isin(np.arange(streets.stretch_count), streets.stretch[admits_cars])


def _passages(
    streets: Streets, trajectories: list[Trajectory], turns: Ragged, exits: Floats
) -> StretchPassages:
    """Return the passages of vehicles that took these `turns`, and left their stop lines at `exits` s."""
    leave = exits + streets.crossing[turns.items]  # a turn cell reaches across its junction
    entry = np.roll(leave, 1)
    entry[turns.start[:-1]] = [trajectory.departure for trajectory in trajectories]

    halted = np.zeros(len(leave))
    blocking = np.zeros(len(leave))
    for vehicle, trajectory in enumerate(trajectories):
        for halt in trajectory.halts:
            first = turns.start[vehicle]
            last = turns.start[vehicle + 1] - 1
            passage = first + np.searchsorted(leave[first:last], halt.end)
            halted[passage] += halt.end - halt.begin
            if halt.on_road:
                blocking[passage] += halt.end - halt.begin
    return StretchPassages(turns, entry, leave, halted, blocking)
