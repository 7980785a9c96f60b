"""What the closed loop knows of today: the present traffic, and where it is disrupted."""

from collections.abc import Mapping, Sequence

import numpy as np

from sodta_sumo.control.estimation.bottlenecks import Bottlenecks
from sodta_sumo.control.estimation.demand_level import DemandLevel
from sodta_sumo.control.estimation.lane_incidents import LaneIncidents
from sodta_sumo.control.estimation.live_times import LiveTimes
from sodta_sumo.control.estimation.observation import Detection, Observer, Sighting
from sodta_sumo.control.estimation.usual_day import UsualDay
from sodta_sumo.control.tuning import TUNING, JamSize
from sodta_sumo.control.turn_graph import TurnGraph
from sodta_sumo.converters.scenario.incidents.incident import Incident
from sodta_sumo.ctm.arrays import Flags, Floats, floats
from sodta_sumo.guidance.options import GuidanceOptions
from sodta_sumo.guidance.plan import Route

_FEWEST_IN_A_JAM = 2  # vehicles in sight; one alone may have any reason to be slow


class TrafficState:
    """Takes each look's observations to the estimates that need them.

    Attributes:
        observer: What reads the traffic.
        time: That of the last look, in seconds.
        sightings: The vehicles that it saw.
        in_sight: The share of all vehicles that can be seen.
        live: The times that the turns take.
        lanes: The incidents that the lanes show.
        signed: The edges that are closed by a sign alone.
        level: The demand, against the forecast.
        counts: For control.json, the incidents, jams and stalls that were seen.
    """

    def __init__(
        self,
        now: float,
        observer: Observer,
        graph: TurnGraph,
        day: UsualDay,
        options: GuidanceOptions,
    ) -> None:
        self.observer = observer
        self._graph = graph
        self._day = day
        self._announced = day.forecast.incidents

        self.time = now
        self.sightings: Mapping[str, Sighting] = {}
        self.in_sight = 1.0 if observer.sees_all else day.probe_share
        self.live = LiveTimes(graph, now)
        self.lanes = LaneIncidents(graph.roads, TUNING.incident_seconds)
        self.signed: set[str] = set()
        self.level = DemandLevel(options.forecast_error)
        self.counts = {"incidents_seen": 0, "jams_seen": 0, "stalls_seen": 0}

        self._detections: Mapping[str, Detection] = {}
        self._signs_seen = 0
        self._bottlenecks = Bottlenecks(graph)
        self._jammed: Flags = np.zeros(len(graph.turns), bool)
        self._disrupted_until = np.full(len(graph.turns), -np.inf)  # s
        self._locked_until = -np.inf  # s

    @property
    def is_disrupted(self) -> bool:
        """Whether some turn has, or has just had, an incident, a stall or a jam that was not forecast."""
        return bool(self._disrupted_until.max() >= self.time)

    @property
    def is_locked(self) -> bool:
        """Whether some turn stands still, or just has, although no incident is known."""
        return self._locked_until >= self.time

    def disruptions_on(self, route: Route) -> int:
        """Return the number of a route's turns that are disrupted."""
        return int(np.count_nonzero(self._disrupted_until[self._graph.along(route)] >= self.time))

    def look(self, now: float) -> bool:
        """Observe the traffic. Return whether an incident has begun or ended, or seems to have."""
        observer = self.observer
        stalled_before = self.live.stalled
        self.sightings = observer.vehicles()
        self._detections = observer.detections()
        self.live.look(now, self.sightings)
        if now > self.time:  # the first look may find vehicles that set out long before
            self._count_demand(self.time, now)
        self.time = now

        signed_before = self.signed
        self.signed = observer.signed_closed()
        lanes_changed = self.lanes.look(now, observer.lanes(self._day.forecast.streets.edges))

        jammed_before = self._jammed
        self._jammed = self._find_jams()
        unannounced = (self.lanes.edges | self.signed) - self._edges_as_announced
        in_trouble = self._jammed | self.live.stalled | self._graph.on(unannounced)
        self._disrupted_until[in_trouble] = now + TUNING.alert_seconds
        if self.live.stalled.any() and not (self.lanes.edges or self._edges_as_announced):
            self._locked_until = now + TUNING.alert_seconds

        had_bottleneck = bool(self._bottlenecks)
        if not observer.sees_all:
            self._bottlenecks.look(self._jammed, self._disrupted_until >= now)

        self._signs_seen += len(self.signed - signed_before)
        self.counts["incidents_seen"] = self.lanes.seen + self._signs_seen
        self.counts["jams_seen"] += self._new_edges(self._jammed, jammed_before)
        self.counts["stalls_seen"] += self._new_edges(self.live.stalled, stalled_before)
        return lanes_changed or self.signed != signed_before or bool(self._bottlenecks) != had_bottleneck

    def incidents(self) -> list[Incident]:
        """Return the incidents that were announced, and those that the lanes show."""
        announced = self._edges_as_announced
        shown = self.lanes.incidents(self.time)
        return [*self._announced, *(incident for incident in shown if incident.edge not in announced)]

    def bottlenecks(self) -> dict[str, float]:
        """Return the edges that seem to hide an incident, with the vehicles per second that get through."""
        flows = self._bottlenecks.flows(self.live.flow / self.in_sight)
        return {edge: flow for edge, flow in flows.items() if edge not in self._edges_as_announced}

    def vehicles(self) -> Floats:
        """Return an estimate of all the vehicles (turns,) that head for each turn.

        Each probe stands for the vehicles out of sight. A lane-area detector gives the least number.
        """
        vehicles = self.live.present / self.in_sight
        for edge, detection in self._detections.items():
            on_edge = self._graph.on([edge])
            missing = detection.present - vehicles[on_edge].sum()
            if missing > 0:
                weight = self._day.to_turns(self._day.flow(self.time))[on_edge] + 1e-9
                vehicles[on_edge] += missing * weight / weight.sum()
        return floats(vehicles)

    def total(self) -> float:
        """Return an estimate of the number of vehicles that are on the road, or wait to be."""
        return float(self.vehicles().sum() + self.live.waiting.total() / self.in_sight)

    def _count_demand(self, begin: float, end: float) -> None:
        """Set the vehicles that have set out or passed a detector against those of the usual day."""
        day = self._day
        streets = day.forecast.streets
        counted: float = self.live.newcomers
        usual = self.in_sight * float(day.between(begin, end, day.departures).sum())

        by_stretch = np.bincount(streets.source, day.flow(end), streets.stretch_count)
        for edge, detection in self._detections.items():
            if edge in streets.edge_index:
                usual_flow = by_stretch[streets.edge_stretch[streets.edge_index[edge]]]
                counted += TUNING.detector_weight * detection.passed
                usual += TUNING.detector_weight * usual_flow * (end - begin)
        self.level.note(end - begin, counted, usual)

    def _find_jams(self) -> Flags:
        """Return the turns (turns,) of the edges on which many vehicles take far longer than usual."""
        usual = self._day.slowest(self.time)
        # An edge that has just begun to fill looks slow, since few have had the time to leave it.
        seconds = np.minimum(usual + self.live.delay_beyond(usual), self.live.occupied_seconds)

        def jams_of(sizes: Sequence[JamSize]) -> Flags:
            jammed = np.zeros(len(usual), bool)
            for size in sizes:
                is_late = seconds > size.factor * usual + size.seconds
                late_vehicles = self._graph.by_edge(np.where(is_late, self.live.present, 0.0))
                jammed |= late_vehicles >= max(_FEWEST_IN_A_JAM, size.vehicles * self.in_sight)
            return jammed

        if self.observer.sees_all:
            return jams_of(TUNING.jams)
        has_filled = self.live.occupied_seconds > usual + TUNING.memory_seconds
        return jams_of(TUNING.jams) | (has_filled & jams_of(TUNING.early_jams))

    def _new_edges(self, turns: Flags, before: Flags) -> int:
        """Return the number of edges that have one of these turns (turns,), and had none of those before."""
        return len(np.setdiff1d(self._graph.source[turns], self._graph.source[before]))

    @property
    def _edges_as_announced(self) -> set[str]:
        """The edges whose announced incidents have begun."""
        return {incident.edge for incident in self._announced if incident.begin <= self.time}
