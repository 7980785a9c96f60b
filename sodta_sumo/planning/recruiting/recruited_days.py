"""Recruit on planning's days, and hand those days on as if the recruits had been listed by id."""

from collections.abc import Sequence
from dataclasses import replace

from sodta_sumo.converters.network.roads import read_roads
from sodta_sumo.guidance.compliance import Compliance
from sodta_sumo.guidance.members import recruits_in
from sodta_sumo.guidance.recruits import RecruitingRule, places_of
from sodta_sumo.planning.planning_days import PlanningDay
from sodta_sumo.planning.planning_model import PlanningModel
from sodta_sumo.planning.recruiting.guided_day import GuidedDay
from sodta_sumo.planning.recruiting.population import Population
from sodta_sumo.planning.recruiting.recruiter import Recruitment, recruit


def recruit_on(days: Sequence[PlanningDay], model: PlanningModel | None, budget: float) -> Recruitment:
    """Choose the groups from these days' unguided runs, in the model that was fitted to them, if any."""
    if model is None:
        return Recruitment.of_nobody(budget)

    forecast = model.forecast(None)
    unguided = GuidedDay.unguided(Population.of(days, forecast), forecast, model.options)
    return recruit(unguided, budget, places_of(read_roads(days[0].unguided.scenario.net_file)))


def with_recruits(day: PlanningDay, rule: RecruitingRule) -> PlanningDay:
    """Return a day on which a rule's recruits comply. Its unguided run must have finished."""
    unguided = day.unguided
    compliance = Compliance(ids=recruits_in(unguided.folder, rule, unguided.scenario.net_file))
    return replace(day, compliance=compliance, unguided=replace(unguided, compliance=compliance))
