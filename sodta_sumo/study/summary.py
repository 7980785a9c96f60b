"""Gather a scored study into compliant.txt, the replay and summary.json."""

import importlib.metadata
import platform
from collections import Counter
from collections.abc import Collection, Mapping, Sequence

from sodta_sumo.converters.network.network import read_network
from sodta_sumo.files import FORMAT, write_json, write_text
from sodta_sumo.guidance.compliance import Compliance
from sodta_sumo.intervals import paired_saving
from sodta_sumo.planning.rounds import Planned
from sodta_sumo.simulation.job import Result
from sodta_sumo.simulation.process import sumo_version
from sodta_sumo.simulation.rerouting_device import answers_back
from sodta_sumo.study.arms import ARMS, Arms
from sodta_sumo.study.options import as_json, sumo_of
from sodta_sumo.study.replay import write_replay
from sodta_sumo.study.request import options_record


def write_results(arms: Arms, planned: Planned, extras: Mapping[str, object]) -> None:
    """summary.json comes last: it marks the run as finished."""
    scenario, options, seeds = arms.scenario, arms.options, arms.options.seeds
    jobs = {arm: [arms.job(arm, seed) for seed in seeds] for arm in ARMS}
    compliant = dict.fromkeys(
        name for job in jobs["guided"] + jobs["baseline"] for name in arms.compliant(job)
    )
    write_text(arms.out / "compliant.txt", "".join(f"{name}\n" for name in compliant))
    _write_replay(arms)
    results = {arm: [job.result() for job in jobs[arm]] for arm in ARMS}
    hours = {arm: [result["vehicle_hours"] for result in results[arm]] for arm in ARMS}
    summary = {
        "format": FORMAT,
        "scenario": scenario.name,
        "mode": options.mode,
        "seeds": seeds,
        "vehicle_hours": hours,
        "saving_percent": paired_saving(hours["baseline"], hours["guided"]),
        "selfish_saving_percent": paired_saving(hours["baseline"], hours["selfish"]),
        "teleports": {arm: [result["teleports"] for result in results[arm]] for arm in ARMS},
        "unfinished": {arm: [result["unfinished"] for result in results[arm]] for arm in ARMS},
        "vehicles": results["baseline"][0]["vehicles"],
        "compliant": len(arms.compliant(jobs["baseline"][0])),
        "compliance": _in_words(options.compliance),
        "replay_seed": seeds[0],
        "planning_seeds": planned.seeds,
        "planning_sumo_runs": planned.sumo_runs,
        "model_hours": planned.model_hours,
        "verdict": planned.verdict,
        "geh_below_5": None,
        **extras,
        "incidents": as_json(scenario.incidents),
        "ignored": Counter(scenario.ignored) | Counter(read_network(scenario).ignored),
        "notes": [*scenario.notes, *_not_guided(options.compliance, compliant), *_unequal_arms(results)],
        "options": options_record(options),
        "versions": {
            "sumo": sumo_version(sumo_of(options)),
            "python": platform.python_version(),
            **{name: importlib.metadata.version(name) for name in ("sodta-sumo", "numpy", "numba")},
        },
        "rounds": planned.rounds,
    }
    write_json(arms.out / "summary.json", summary)


def _write_replay(arms: Arms) -> None:
    job = arms.job("guided", arms.options.seeds[0])
    guided = set(arms.compliant(job))

    def rerouted(vehicle: str) -> bool:
        return vehicle in guided or answers_back(vehicle, arms.options.reactive_share)

    write_replay(arms.scenario, job.folder, job.seed, rerouted, arms.out)


def _not_guided(compliance: Compliance, compliant: Collection[str]) -> list[str]:
    left = sorted(set(compliance.ids or ()).difference(compliant))
    cause = "They have stops, are buses, trams, trains or bicycles, or never set out."
    return [f"Not guided: {len(left):,} of the listed vehicles, such as '{left[0]}'. {cause}"] if left else []


def _unequal_arms(results: Mapping[str, Sequence[Result]]) -> list[str]:
    by_seed = [[result["vehicles"] for result in arms] for arms in zip(*results.values(), strict=True)]
    gap = max(max(counts) - min(counts) for counts in by_seed)
    cause = "SUMO drops or adds vehicles under max-depart-delay or a calibrator, which distorts the saving."
    return [f"The arms differ by up to {gap:,} vehicles. {cause}"] if gap else []


def _in_words(compliance: Compliance) -> str:
    if compliance.share is not None:
        return f"{100 * compliance.share:g}% of vehicles"
    if compliance.types is not None:
        return f"vehicles of type {', '.join(sorted(compliance.types))}"
    return f"{len(compliance.ids or ()):,} listed vehicles"
