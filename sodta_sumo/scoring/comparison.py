"""Compare one run of an arm with the baseline run of the same seed or day, vehicle by vehicle."""

from collections import defaultdict
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import NamedTuple

from sodta_sumo.converters.files.values import is_true
from sodta_sumo.guidance.sign_log import SignLog, read_sign_log
from sodta_sumo.scoring.trip_changes import Change, Journey, TripJudge
from sodta_sumo.simulation.job import Job
from sodta_sumo.simulation.outputs.census import read_census
from sodta_sumo.simulation.outputs.drives import Drive, read_drives
from sodta_sumo.simulation.outputs.result import SECONDS_PER_HOUR
from sodta_sumo.simulation.outputs.trips import TripInfo, read_travellers, read_trips


@dataclass(frozen=True)
class AuditedRun:
    """What a finished run's files say about its vehicles, by their ids."""

    name: str  # of its folder, such as "guided-2"
    trips: Mapping[str, TripInfo]
    drives: Mapping[str, Drive]
    person_seconds: float  # that all persons travelled
    compliant: frozenset[str]
    via: Mapping[str, Collection[str]]
    removed: frozenset[str]  # taken off the road short of their destination
    teleported: frozenset[str]  # but not removed
    parked: int  # vehicles that were never meant to arrive
    signs: SignLog | None = None  # where they gave the only advice

    @classmethod
    def read(cls, job: Job, end: float) -> "AuditedRun":
        """Read a finished job's folder. A person who never arrived counts until `end`, in s."""
        trips = read_trips(job.folder)
        census = read_census(job.folder)
        persons = [traveller for traveller in read_travellers(job.folder) if traveller.kind == "person"]

        removed = {name for name, trip in trips.items() if trip.arrived and trip.vaporized}
        teleported = set(census.teleported)
        if not is_true(job.scenario.settings.get("time-to-teleport.remove")):
            # SUMO has the same word for a teleport that removes a vehicle and for one that ends at its goal.
            teleported_to_goal = {name for name in removed if trips[name].vaporized == "teleport"}
            removed -= teleported_to_goal
            teleported |= teleported_to_goal

        return cls(
            name=job.folder.name,
            trips=trips,
            drives=read_drives(job.folder),
            person_seconds=sum(person.seconds(end) for person in persons),
            compliant=frozenset(census.compliant),
            via=census.via,
            removed=frozenset(removed),
            teleported=frozenset(teleported - removed),
            parked=len(census.stopped_at_end),
            signs=read_sign_log(job.folder),
        )

    def cut_short(self, other: "AuditedRun") -> set[str]:
        """Return the vehicles that did not drive their whole trip here, or that only the other run has."""
        unfinished = {name for name, trip in self.trips.items() if not trip.arrived}
        lacking = other.trips.keys() - self.trips.keys()
        return unfinished | self.removed | self.teleported | lacking

    def journey(self, vehicle: str) -> Journey:
        """Return all that this run says about a vehicle that has a route in it."""
        is_compliant = vehicle in self.compliant
        return Journey(self.trips[vehicle], self.drives[vehicle], is_compliant, self.via.get(vehicle, ()))


class Gain(NamedTuple):
    """What a group of drivers has earned against the baseline."""

    seconds: float  # in all; negative for a loss
    trips: int


@dataclass(frozen=True)
class RunDifference:
    """How one run of an arm differs from its baseline run."""

    run: str  # the name of its folder
    faults: Mapping[Change, list[str]]  # the vehicles with each change that guidance must never make
    unearned_hours: float  # that the vehicles with a changed or a cut trip gained on the baseline
    more_cut_short: int  # vehicles, than in the baseline; may be negative
    missing: int  # vehicles that only one of the two runs has
    ends_by_chance: int  # vehicles that SUMO itself gave another origin or destination
    gain_of_compliant: Gain
    gain_of_others: Gain


def compare(
    baseline: AuditedRun, run: AuditedRun, judge: TripJudge, *, learnt: bool = False
) -> RunDifference:
    """Return how a run differs from its baseline.

    With `learnt`, drivers who are not guided may have another fixed route than in the baseline.
    """
    cut = run.cut_short(baseline)
    cut_in_baseline = baseline.cut_short(run)
    changes = _changes(baseline, run, judge, skipped=cut | cut_in_baseline)
    if learnt:
        changes.pop(Change.LEFT_FIXED_ROUTE, None)

    # A route cut by one edge looks like a tie between two edges, so neither earns anything.
    earning_nothing = cut.union(*(names for change, names in changes.items() if change != Change.ENDS_DRAWN))
    gains = {name: _gain(trip, run.trips.get(name)) for name, trip in baseline.trips.items()}
    unearned = {name: gain for name, gain in gains.items() if name in earning_nothing and gain > 0}
    earned = {name: 0.0 if name in unearned else gain for name, gain in gains.items()}
    of_compliant = [gain for name, gain in earned.items() if name in baseline.compliant]
    of_others = [gain for name, gain in earned.items() if name not in baseline.compliant]

    return RunDifference(
        run=run.name,
        faults={change: names for change, names in changes.items() if change.is_fault},
        unearned_hours=sum(unearned.values()) / SECONDS_PER_HOUR,
        more_cut_short=len(cut) - len(cut_in_baseline),
        missing=len(baseline.trips.keys() ^ run.trips.keys()),
        ends_by_chance=sum(len(names) for change, names in changes.items() if not change.is_fault),
        gain_of_compliant=Gain(sum(of_compliant), len(of_compliant)),
        gain_of_others=Gain(sum(of_others), len(of_others)),
    )


def _changes(
    baseline: AuditedRun, run: AuditedRun, judge: TripJudge, skipped: Collection[str]
) -> dict[Change, list[str]]:
    """Return the vehicles of both runs whose trip has changed, by the kind of change."""
    changes: dict[Change, list[str]] = defaultdict(list)
    for name in baseline.drives:
        if name in skipped or name not in run.drives:
            continue
        before = baseline.journey(name)
        after = run.journey(name)
        if run.signs is None:
            change = judge.change(before, after)
        else:
            change = judge.change_under_signs(before, after, run.signs)
        if change is not None:
            changes[change].append(name)
    return changes


def _gain(before: TripInfo, after: TripInfo | None) -> float:
    """Return the seconds by which a trip got shorter. A vehicle that is gone gains all of its time."""
    return before.seconds - after.seconds if after else before.seconds
