"""Gather a scored study into compliant.txt, the replay and summary.json."""

import importlib.metadata
import platform
from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from typing import Any

from sodta_sumo.converters.network.network import read_network
from sodta_sumo.converters.scenario.scenario import Scenario
from sodta_sumo.converters.scenario.street_names import street_names
from sodta_sumo.files import FORMAT, write_json, write_text
from sodta_sumo.guidance.compliance import Compliance
from sodta_sumo.output_folder import SUMO_RELEASE
from sodta_sumo.planning.planned import Planned
from sodta_sumo.scoring.answer import Finding
from sodta_sumo.scoring.arms import Arms, Case, compliant_in
from sodta_sumo.scoring.scorer import Scored
from sodta_sumo.scoring.scores import Scores
from sodta_sumo.scoring.trouble_spots import find_trouble_spots
from sodta_sumo.simulation.job import Job
from sodta_sumo.simulation.outputs.census import read_census
from sodta_sumo.simulation.rerouting_device import answers_back
from sodta_sumo.study.recruiting import recruiting_entry, recruiting_notes, recruits_in_words
from sodta_sumo.study.replay import write_replay
from sodta_sumo.study.request import Request
from sodta_sumo.study.signs import sign_notes, signs_entry
from sodta_sumo.study.stored_options import as_json

_TOTALS = ("hours_on_road", "hours_waiting_to_enter", "teleports", "unfinished")
_PACKAGES = ("sodta-sumo", "numpy", "numba")  # whose versions a result depends on


def write_results(
    arms: Arms, request: Request, planned: Planned, scored: Scored, entries: Mapping[str, Any]
) -> None:
    """Write a study's results into its run folder. summary.json comes last: it marks the study as finished.

    Args:
        arms: The study's arms, all run.
        request: What the study was asked to do.
        planned: What planning found.
        scored: What scoring measured.
        entries: Further entries of summary.json, from validation and from the days of learning.
    """
    scenario = arms.scenario
    seeds = request.scoring.seeds
    first_baseline = arms.job("baseline", seeds[0])
    compliant = _ever_compliant(arms)
    write_text(arms.out / "compliant.txt", "".join(f"{vehicle}\n" for vehicle in compliant))
    _write_replay(arms)

    listed_in_vain = _listed_in_vain(request.scoring.compliance.ids or (), compliant, first_baseline)
    recruiting = recruiting_entry(arms, planned, scored.days)
    adaptation = entries["after_adaptation"] or {}
    summary = {
        "format": FORMAT,
        "scenario": scenario.name,
        "mode": request.planning.mode,
        "seeds": seeds,
        **_answer(scored),
        "doubts": [*_audit_doubts(scored), *adaptation.get("doubts", ()), *scenario.doubts],
        **_scores(scored.given_day, scored.finding),
        "other_days": _other_days(scored, arms),
        "locks": _locks(scored, scenario),
        "trouble_spots": _trouble_spots(scored, arms),
        "vehicles": scored.given_day.audit.totals["baseline"][0].vehicles,
        "compliant": len(compliant_in(first_baseline)),
        "compliance": recruits_in_words(arms.rule) if arms.rule else _in_words(request.scoring.compliance),
        "recruiting": recruiting,
        "signs": signs_entry(arms, planned.plan),
        "not_guided": _not_guided(first_baseline),
        "replay_seed": seeds[0],
        "controller": planned.strategy(request.planning),
        **_planning(planned),
        "geh_below_5": None,
        "validation": None,
        **entries,
        "incidents": as_json(scenario.incidents),
        "ignored": Counter(scenario.ignored) | Counter(read_network(scenario).ignored),
        "notes": [
            *scenario.notes,
            *listed_in_vain,
            *recruiting_notes(recruiting),
            *sign_notes(planned.plan, request.planning.sign_sites),
            *scored.notes,
        ],
        "credit": scenario.credit,
        "counts": scenario.counts,
        "options": request.stored_options,
        "versions": _versions(request),
        "rounds": planned.rounds,
        "trials": planned.trials,
    }
    write_json(arms.out / "summary.json", summary)


def _answer(scored: Scored) -> dict[str, object]:
    """Return the entries that say what the study found, and whether its arms can be compared."""
    finding = scored.finding
    return {
        "answer": finding.answer,
        "answer_sentence": scored.sentence,
        "precision": scored.precision,
        "valid": finding.saving is not None,
        "selfish_valid": finding.lead is not None,
    }


def _audit_doubts(scored: Scored) -> list[str]:
    given = scored.given_day.audit
    if scored.other_days is None:
        return given.doubts
    return [*given.doubts, *scored.other_days.audit.doubts_beside(given)]


def _scores(scores: Scores, finding: Finding) -> dict[str, object]:
    """Return the figures that the given day and the other days both have."""
    audit = scores.audit
    person_hours = audit.by_arm("person_hours")
    has_persons = any(any(hours) for hours in person_hours.values())
    return {
        "vehicle_hours": audit.hours,
        "saving_percent": scores.saving,
        "selfish_saving_percent": scores.selfish_saving,
        "lead_over_selfish": None if finding.lead is None else scores.lead,
        **{name: audit.by_arm(name) for name in _TOTALS},
        "person_hours": person_hours if has_persons else None,
        "unearned_hours": audit.unearned_hours,
        "seconds_saved_per_trip": {
            "compliant": audit.seconds_saved_per_trip(compliant=True),
            "others": audit.seconds_saved_per_trip(compliant=False),
        },
    }


def _other_days(scored: Scored, arms: Arms) -> dict[str, object] | None:
    if scored.other_days is None:
        return None
    usual = max(scored.given_day.audit.totals["baseline"][0].vehicles, 1)
    vehicles = scored.other_days.audit.by_arm("vehicles")["baseline"]
    return {
        "days": [day.number for day in scored.days],
        "source": "given" if arms.options.day_routes else "drawn",
        "traffic_percent": [100 * count / usual for count in vehicles],
        "days_needed": scored.finding.days_needed,
        **_scores(scored.other_days, scored.finding),
    }


def _locks(scored: Scored, scenario: Scenario) -> list[dict[str, object]]:
    """Return where and when each run that locked began to."""
    locks = list(scored.given_day.audit.locks)
    if scored.other_days:
        locks += scored.other_days.audit.locks
    names = street_names(scenario.net_file)
    return [
        {"run": run, "arm": arm, "edge": lock.edge, "street": names.get(lock.edge), "time": lock.time}
        for run, arm, lock in locks
    ]


def _trouble_spots(scored: Scored, arms: Arms) -> list[dict[str, object]]:
    """Return the places at which the baseline locks or teleports, on any seed or day."""
    cases: list[Case] = [*arms.options.seeds, *scored.days]
    baselines = [arms.job("baseline", case).folder for case in cases]
    return [spot._asdict() for spot in find_trouble_spots(arms.scenario, baselines)]


def _planning(planned: Planned) -> dict[str, object]:
    return {
        "planning_seeds": planned.seeds,
        "planning_sumo_runs": planned.sumo_runs,
        "model_hours": planned.model_hours,
        "model_saving_percent": planned.model_saving_percent,
        "predicted_saving_percent": planned.predicted_saving_percent,
        "verdict": planned.verdict,
        "confirmed": planned.confirmed,
        "candidates": planned.candidates,
    }


def _versions(request: Request) -> dict[str, str]:
    return {
        "sumo": request.identity[SUMO_RELEASE],
        "python": platform.python_version(),
        **{name: importlib.metadata.version(name) for name in _PACKAGES},
    }


def _ever_compliant(arms: Arms) -> Sequence[str]:
    """Return the vehicles that complied on any seed of the given day, each once."""
    runs = [arms.job(arm, seed) for arm in ("guided", "baseline") for seed in arms.options.seeds]
    return list(dict.fromkeys(vehicle for run in runs for vehicle in compliant_in(run)))


def _write_replay(arms: Arms) -> None:
    job = arms.job("guided", arms.options.seeds[0])
    guided = set(compliant_in(job))

    def is_rerouted(vehicle: str) -> bool:
        return vehicle in guided or answers_back(vehicle, job.sumo.reactive_share)

    write_replay(arms.scenario, job.folder, job.seed, is_rerouted, arms.out)


def _not_guided(baseline: Job) -> dict[str, int]:
    """Return how many of the vehicles that were chosen to comply keep their routes, by the reason."""
    census = read_census(baseline.folder)
    reasons = Counter(
        reason
        for vehicle, reason in census.kept_because.items()
        if baseline.compliance.includes(vehicle, census.types.get(vehicle, ""))
    )
    return dict(reasons.most_common())


def _listed_in_vain(listed: Collection[str], compliant: Collection[str], baseline: Job) -> list[str]:
    """Return a note on the vehicles that the user listed as compliant, but that could not be guided."""
    left = sorted(set(listed).difference(compliant))
    if not left:
        return []
    reasons = read_census(baseline.folder).kept_because
    causes = " or ".join(dict.fromkeys(reasons.get(vehicle, "never set out") for vehicle in left))
    return [f"Not guided: {len(left):,} of the listed vehicles, such as '{left[0]}'. They {causes}."]


def _in_words(compliance: Compliance) -> str:
    if compliance.share is not None:
        return f"{100 * compliance.share:g}% of vehicles"
    if compliance.types is not None:
        return f"vehicles of type {', '.join(sorted(compliance.types))}"
    return f"{len(compliance.ids or ()):,} listed vehicles"
