"""Place one sign after another. The prices name the candidates, and the model tries the best of them."""

import logging
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

from sodta_sumo.guidance.plan import Route
from sodta_sumo.guidance.signs import Detour
from sodta_sumo.planning.options import SignSite
from sodta_sumo.planning.signs.appraisal import Change, blankings, showings, within_limit
from sodta_sumo.planning.signs.detour_search import cheapest_detours, ways_round
from sodta_sumo.planning.signs.signed_day import SignedDay

log = logging.getLogger(__name__)

_PRICED_DETOURS = 80  # of the drivers' cheapest ones, which are priced for all who would take them
_TRIED_FOR_A_SIGN = 10  # changes that are run in the model to place a sign...
_TRIED_ON_AN_EDGE = 3  # ...of which so many may be on one edge
_TRIED_IN_A_REVISION = 4
_REVISIONS = 3  # of the schedules, after each sign
_SEARCHED_SLOTS = 3  # spread over the day, at whose prices the ways round from a given sign are searched
_LEAST_OF_A_SIGN = 0.002  # of all drivers' time, that a further sign must save...
_LEAST_OF_A_REVISION = 0.001  # ...and a revision. Less is within the model's error.


class Placement(NamedTuple):
    """The signs that pay on the mean day."""

    day: SignedDay  # with their schedules, in the order in which they were placed
    adds: dict[str, float]  # by edge, the share of all drivers' time that each saves beyond those before it
    free_sites: list[SignSite]  # those that are left without a sign


def place_signs(unguided: SignedDay, sites: Sequence[SignSite]) -> Placement:
    """Place a sign on each of the sites, until one more would add too little."""
    total_seconds = _total_seconds(unguided)
    day = unguided
    adds = {}
    free_sites = list(sites)
    while free_sites:
        changes = _few_on_each_edge(showings(day, _detours_for(day, free_sites)))
        better = _best_of(changes[:_TRIED_FOR_A_SIGN], day, _LEAST_OF_A_SIGN * total_seconds)
        if better is None:
            break

        [edge] = better.schedules.keys() - day.schedules.keys()
        free_sites.remove(next(site for site in free_sites if edge in site or not site))
        better = _revised(better, _LEAST_OF_A_REVISION * total_seconds)
        adds[edge] = (better.saved_seconds - day.saved_seconds) / total_seconds
        log.info("A sign on '%s' adds %.1f%% in the model.", edge, 100 * adds[edge])
        day = better
    return Placement(day, adds, free_sites)


def _detours_for(day: SignedDay, free_sites: Sequence[SignSite]) -> list[Detour]:
    """Return the detours that a further sign could show."""
    if all(free_sites):
        edges = [edge for site in free_sites for edge in site if edge not in day.schedules]
        return _detours_from(day, edges)
    return [each for each in cheapest_detours(day) if each.way[0] not in day.schedules][:_PRICED_DETOURS]


def _detours_from(day: SignedDay, edges: Sequence[str]) -> list[Detour]:
    """Return the ways round from signs on these edges, at the prices of several times of the day."""
    detours: dict[Route, Detour] = {}
    for edge in edges:
        slots = sorted(passer.slot for passer in day.drivers.passers(edge, day.diverted))
        if not slots:
            continue
        middles = [(2 * part + 1) * len(slots) // (2 * _SEARCHED_SLOTS) for part in range(_SEARCHED_SLOTS)]
        for slot in sorted({slots[middle] for middle in middles}):
            detours |= {detour.way: detour for detour in ways_round(day, edge, day.costs_in(slot))}
    return list(detours.values())


def _revised(day: SignedDay, least_seconds: float) -> SignedDay:
    """Return the day with better schedules for its signs, since each has changed the others' prices."""
    for _ in range(_REVISIONS):
        in_use = [detour for schedule in day.schedules.values() for detour in schedule.values()]
        detours = {each.way: each for each in (*_detours_from(day, list(day.schedules)), *in_use)}
        changes = showings(day, list(detours.values()))[:_TRIED_IN_A_REVISION]
        better = _best_of([*changes, *blankings(day)[:_TRIED_IN_A_REVISION]], day, least_seconds)
        if better is None:
            break
        day = better
    return day


def _few_on_each_edge(changes: Sequence[Change]) -> list[Change]:
    """Return the changes without the lesser ones of an edge that has many."""
    counts: Counter[str] = Counter()
    kept = []
    for change in changes:
        counts[change.edge] += 1
        if counts[change.edge] <= _TRIED_ON_AN_EDGE:
            kept.append(change)
    return kept


def _best_of(changes: Sequence[Change], day: SignedDay, least_seconds: float) -> SignedDay | None:
    """Return the day after the change that saves most in the model, or None if none saves enough."""
    trials = [trial for change in changes for trial in _trials_of(change, day)]
    for trial in sorted(trials, key=lambda trial: -trial.saved_seconds):
        if trial.saved_seconds < day.saved_seconds + least_seconds:
            break
        if _keeps_to_the_limit(trial):
            return trial
    return None


def _trials_of(change: Change, day: SignedDay) -> list[SignedDay]:
    """Return the days with ever smaller doses of a change, for as long as a smaller one may be better."""
    trials: list[SignedDay] = []
    for trial in change.doses(day):
        trials.append(trial)
        has_passed_its_best = len(trials) > 1 and trial.saved_seconds < trials[-2].saved_seconds
        if has_passed_its_best and day.options.max_sacrifice is None:
            break
    return trials


def _keeps_to_the_limit(day: SignedDay) -> bool:
    """Return whether no message asks too great a sacrifice, once its drivers have taken it."""
    shown = (entry for schedule in day.schedules.values() for entry in schedule.items())
    return all(all(within_limit(day, [detour], slot)) for slot, detour in shown)


def _total_seconds(day: SignedDay) -> float:
    """Return the time of all drivers on the mean day without guidance, as SUMO measured it."""
    population = day.drivers.population
    return float(population.weight @ [each.exits[-1] - each.due for each in population.trajectories])
