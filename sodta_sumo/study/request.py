"""A study's options, resolved once against its scenario and dealt out to the stages."""

import hashlib
import importlib.metadata
import itertools
from dataclasses import dataclass, fields, replace
from pathlib import Path
from typing import Any, TypeVar

from sodta_sumo.converters.scenario.scenario import Scenario
from sodta_sumo.errors import InputError
from sodta_sumo.guidance.compliance import NOBODY
from sodta_sumo.guidance.options import GuidanceOptions
from sodta_sumo.learning.options import LearningOptions
from sodta_sumo.output_folder import SUMO_RELEASE
from sodta_sumo.planning.options import PlanningOptions
from sodta_sumo.planning.planned import FORECAST
from sodta_sumo.scoring.options import ScoringOptions
from sodta_sumo.simulation.process import SumoOptions, sumo_version
from sodta_sumo.study.checks import checked
from sodta_sumo.study.options import StudyOptions
from sodta_sumo.study.signs import sign_sites
from sodta_sumo.study.stored_options import as_json, summary_of

_FIRST_PLANNING_SEED = 1001
# Options that do not change a result. The scenario's do, but its fingerprint already covers them.
_WITHOUT_BEARING = ("jobs", "overwrite", "gui", "sumo_home", "scenario")
# Options that only say when scoring stops, so that a later command can change them and keep every run.
_EXTENT = ("days", "precision")

_Part = TypeVar("_Part", GuidanceOptions, SumoOptions)


@dataclass(frozen=True, kw_only=True)
class Request:
    """All that a study was asked to do. Each stage gets only its own options.

    Attributes:
        planning: The options of planning and of the controller.
        scoring: Those of the runs that measure the saving.
        learning: Those of settling and of adaptation.
        saved_plan: A plan.json to score in place of a new plan.
        overwrite: Whether a finished study in the folder is replaced.
        identity: Every input that the results depend on, for request.json. Only the same study resumes.
        stored_options: The options as summary.json holds them.
    """

    planning: PlanningOptions
    scoring: ScoringOptions
    learning: LearningOptions
    saved_plan: Path | None
    overwrite: bool
    identity: dict[str, Any]
    stored_options: dict[str, object]


def resolve(options: StudyOptions, scenario: Scenario) -> Request:
    """Check the options against the scenario, and deal them out to the stages.

    Args:
        options: The user's options, after `with_saved_options` has filled in those left to a saved run.
        scenario: The staged scenario.

    Raises:
        InputError: The options do not suit the scenario, or each other.
    """
    options = checked(options, scenario)
    sumo = _part_of(options, SumoOptions)
    unseen = replace(sumo, gui=False)  # only a scoring run opens a window
    seeds = tuple(options.seeds)
    compliance = options.compliance if options.recruit is None else NOBODY
    return Request(
        planning=PlanningOptions(
            compliance=compliance,
            recruit=options.recruit,
            sign_sites=sign_sites(options, scenario),
            guidance=_part_of(options, GuidanceOptions),
            mode=options.mode,
            seeds=_planning_seeds(options),
            sumo=unseen,
        ),
        scoring=ScoringOptions(
            compliance=compliance,
            recruit=options.recruit,
            follow=options.follow,
            seeds=seeds,
            days=options.days,
            precision=options.precision,
            day_routes=tuple(options.day_routes),
            limits=options.scenario.limits,
            sumo=sumo,
        ),
        learning=LearningOptions(
            settle=options.settle,
            adapt=options.adapt,
            announce_incidents=options.announce_incidents,
            scoring_seeds=seeds,
            sumo=unseen,
        ),
        saved_plan=options.plan and Path(options.plan),
        overwrite=options.overwrite,
        identity=_identity(options, scenario),
        stored_options=summary_of(options),
    )


def _part_of(options: StudyOptions, kind: type[_Part]) -> _Part:
    """Return the options that one of the base classes of `StudyOptions` declares."""
    return kind(**{field.name: getattr(options, field.name) for field in fields(kind)})


def _planning_seeds(options: StudyOptions) -> tuple[int, ...]:
    """Return a seed for each planning run. They lie far above the usual scoring seeds, and skip those."""
    unused = (seed for seed in itertools.count(_FIRST_PLANNING_SEED) if seed not in options.seeds)
    return tuple(itertools.islice(unused, options.planning_runs))


def _identity(options: StudyOptions, scenario: Scenario) -> dict[str, Any]:
    """Return every input that the results depend on, with a hash in place of each file's name."""
    identity: dict[str, Any] = {
        "scenario": scenario.fingerprint,
        "version": importlib.metadata.version("sodta-sumo"),
    }
    for name, value in as_json(options).items():
        if name not in (*_WITHOUT_BEARING, *_EXTENT):
            identity[name] = value
    # Recruiting is one more value of "compliance", so a request of an earlier release still compares.
    budget = identity.pop("recruit")
    if budget is not None:
        identity["compliance"] = {"recruit": budget}
    return identity | {
        "sign_at": identity["sign_at"] or None,  # as in such a request, which lacks the key
        SUMO_RELEASE: sumo_version(options),
        "plan": options.plan and _digest(Path(options.plan)),
        "forecast": _forecast_digest(options),
        "paths": options.paths and _digest(options.paths),
        "day_routes": [_digest(path) for path in options.day_routes],
    }


def _forecast_digest(options: StudyOptions) -> str | None:
    """Return a hash of the forecast beside a saved plan. Two empty plans may differ in that alone."""
    if options.plan is None:
        return None
    forecast = Path(options.plan).with_name(FORECAST)
    return _digest(forecast) if forecast.exists() else None


def _digest(path: Path) -> str:
    try:
        return hashlib.sha256(path.read_bytes()).hexdigest()
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}).") from error
