"""Planning from start to finish: observe, recruit, improve a plan in rounds, race the candidates, predict."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

from sodta_sumo.converters.scenario.scenario import Scenario
from sodta_sumo.guidance.plan import Plan, Strategy
from sodta_sumo.planning import verdict
from sodta_sumo.planning.options import PlanningOptions
from sodta_sumo.planning.planned import Planned, seeds_of
from sodta_sumo.planning.planning_days import Budget, PlanningDay, PlanningDays, Workspace
from sodta_sumo.planning.planning_model import PlanningModel, model_saving_percent
from sodta_sumo.planning.race import Candidate, Race
from sodta_sumo.planning.recruiting.recruited_days import recruit_on, with_recruits
from sodta_sumo.planning.rounds import Respond, Rounds
from sodta_sumo.planning.signs.sign_planner import plan_signs
from sodta_sumo.planning.standings import Estimate, expected_saving

_NOBODY_RECRUITED = "No group of drivers was recruited, so everybody keeps today's routes."


def make_plan(
    scenario: Scenario, options: PlanningOptions, workspace: Workspace, respond: Respond | None = None
) -> Planned:
    """Plan guidance within the budget of SUMO runs.

    Args:
        scenario: The staged scenario.
        options: Who complies, what guidance may do, and the mode.
        workspace: Runs SUMO, and keeps the files.
        respond: Lets the other drivers learn from round to round, so that the plan meets their response.
    """
    days = PlanningDays.known(scenario, options, workspace, blind=options.is_blind_in(scenario))
    observed, model = observe(days, options, workspace)
    if options.sign_sites is not None:
        return plan_signs(scenario, days, observed, model, workspace)
    if options.recruit is None:
        return _plan_for(scenario, days, observed, model, workspace, respond)

    recruitment = recruit_on(observed, model, options.recruit)
    observed = [with_recruits(day, recruitment.rule) for day in observed]
    if model is not None:
        model = PlanningModel.begin(observed, model.options)
    # No unguided run tells the usual routes on the race's days, so copies of the given day's recruits comply.
    days = replace(days, options=replace(options, compliance=observed[0].compliance))
    planned = _plan_for(scenario, days, observed, model, workspace, respond)
    if not recruitment.rule.groups:
        planned = replace(planned, verdict=_NOBODY_RECRUITED)
    plan = replace(planned.plan, recruits=recruitment.rule)
    return replace(planned, plan=plan, recruiting=recruitment.record())


def _plan_for(
    scenario: Scenario,
    days: PlanningDays,
    observed: Sequence[PlanningDay],
    model: PlanningModel | None,
    workspace: Workspace,
    respond: Respond | None,
) -> Planned:
    """Plan for the drivers who comply on these days, from the `observed` ones and their model."""
    options = days.options
    blind = options.is_blind_in(scenario)
    jobs = [day.unguided for day in observed]
    if model is None:
        return Planned.without_guidance(jobs, verdict.NO_TRAFFIC)

    rounds = Rounds(model, observed, workspace, respond)
    plan = rounds.improve(Budget.of(options.guidance.planning_runs).rounds) if model.today else None
    jobs += rounds.jobs

    candidates = _candidates(model, plan, options)
    if len(candidates) == 1:
        no_gain = verdict.verdict_of(Strategy.NOTHING, confirmed=False, closed=False, blind=blind)
        hours = model.predict(None, scenario.incidents, workspace.folder / "models")
        return replace(
            Planned.without_guidance(jobs, no_gain if model.today else verdict.NOBODY_TO_GUIDE),
            forecast=candidates[0].forecast,
            model_hours=hours,
            rounds=rounds.records,
            model_saving_percent=0.0,
            predicted_saving_percent=0.0,
        )

    race = Race(options, workspace, runs=options.guidance.planning_runs - len(jobs))
    result = race.run(candidates, days.fresh, observed)
    winner = result.winner
    if blind:  # the race says nothing about the day that has the incidents
        real_days = PlanningDays.known(scenario, options, workspace, blind=False)
        measured = race.saving_on(real_days.fresh, result)
    else:
        measured = race.saving(result)
    jobs += race.jobs

    hours = model.predict(plan if winner.plan else None, scenario.incidents, workspace.folder / "models")
    confirmed = result.standings.is_confirmed(winner.strategy)
    closed = options.mode == "closed"
    return Planned(
        plan=winner.plan,
        forecast=winner.forecast,
        seeds=seeds_of(jobs),
        sumo_runs=len(jobs),
        model_hours=hours,
        rounds=rounds.records,
        verdict=verdict.verdict_of(winner.strategy, confirmed=confirmed, closed=closed, blind=blind),
        confirmed=confirmed,
        model_saving_percent=model_saving_percent(hours),
        predicted_saving_percent=_predicted_percent(winner, model_saving_percent(hours), measured),
        trials=result.trials,
        candidates=result.candidates,
    )


def observe(
    days: PlanningDays, options: PlanningOptions, workspace: Workspace
) -> tuple[list[PlanningDay], PlanningModel | None]:
    """Run planning's days without guidance, and return them with the model that is fitted to those runs.

    The model is None if no vehicle drove on a road.
    """
    observed = days.observed()
    workspace.run([day.unguided for day in observed])
    avoid = (*options.guidance.avoid, *sorted(days.scenario.barred_edges))
    return observed, PlanningModel.begin(observed, replace(options.guidance, avoid=avoid))


def observe_again(scenario: Scenario, options: PlanningOptions, workspace: Workspace) -> PlanningModel | None:
    """Return the model as `make_plan` began with it, from the unguided runs that it left in the workspace."""
    days = PlanningDays.known(scenario, options, workspace, blind=options.is_blind_in(scenario))
    _, model = observe(days, options, workspace)
    return model


def _candidates(model: PlanningModel, plan: Plan | None, options: PlanningOptions) -> list[Candidate]:
    """Return `nothing`, and then whatever else may win in this mode, the most promising first."""
    without_plan = partial(Candidate.of, plan=None, forecast=model.forecast(None))
    with_plan = partial(Candidate.of, plan=plan, forecast=model.forecast(plan))

    candidates = [without_plan(Strategy.NOTHING)]
    if options.mode == "closed" and model.today:
        candidates += [with_plan(Strategy.FEEDBACK), without_plan(Strategy.QUICKEST)]
    if plan:
        candidates.append(with_plan(Strategy.PLAN))
    return candidates


def _predicted_percent(winner: Candidate, model_percent: float, measured: Estimate | None) -> float:
    """Return the saving that the winner's runs and the model together lead one to expect."""
    if measured is None:
        return model_percent
    return 100 * expected_saving(measured, model_percent / 100 if winner.plan else None)
