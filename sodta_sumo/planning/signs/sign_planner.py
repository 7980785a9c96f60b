"""Plan a study of signs: choose them in rounds, race them against nothing, and predict what they save."""

from collections.abc import Sequence
from dataclasses import replace

from sodta_sumo.converters.scenario.scenario import Scenario
from sodta_sumo.guidance.plan import Plan, Strategy
from sodta_sumo.guidance.signs import Sign
from sodta_sumo.planning import verdict
from sodta_sumo.planning.planned import Planned, seeds_of
from sodta_sumo.planning.planning_days import Budget, PlanningDay, PlanningDays, Workspace
from sodta_sumo.planning.planning_model import PlanningModel, model_saving_percent
from sodta_sumo.planning.race import Candidate, Race, RaceResult
from sodta_sumo.planning.signs.sign_rounds import Choice, SignRounds
from sodta_sumo.planning.standings import Estimate, expected_saving

_TOLERATED_LOSS = 0.02  # of an ordinary day's hours, by signs on standby. Two runs differ by as much.


def plan_signs(
    scenario: Scenario,
    days: PlanningDays,
    observed: Sequence[PlanningDay],
    model: PlanningModel | None,
    workspace: Workspace,
) -> Planned:
    """Plan signs on these days, from the `observed` ones and their model."""
    if model is None:
        without_traffic = Planned.without_guidance([day.unguided for day in observed], verdict.NO_TRAFFIC)
        return replace(without_traffic, plan=Plan(strategy=Strategy.NOTHING, signs=()))
    return _SignPlanner(scenario, days, observed, model, workspace).plan()


class _SignPlanner:
    """The stages of planning signs, within one budget of SUMO runs."""

    def __init__(
        self,
        scenario: Scenario,
        days: PlanningDays,
        observed: Sequence[PlanningDay],
        model: PlanningModel,
        workspace: Workspace,
    ) -> None:
        self._scenario = scenario
        self._days = days
        self._observed = observed
        self._model = model
        self._workspace = workspace
        self._options = days.options
        self._is_closed = days.options.mode == "closed"
        self._is_blind = days.options.is_blind_in(scenario)
        self._rounds = SignRounds(model, observed, days.options, workspace)

    def plan(self) -> Planned:
        """Return the signs, with their schedules if those won the race."""
        # A round takes a run of each day. So does the least race, and so does the check of signs on standby.
        affordable_rounds = max(0, self._runs_left // len(self._observed) - 2)
        most_rounds = Budget.of(self._options.guidance.planning_runs).rounds
        choice = self._rounds.best(min(most_rounds, affordable_rounds))
        if choice.has_messages or (self._is_closed and choice.signs):
            return self._raced(choice)

        return replace(
            Planned.without_guidance([day.unguided for day in self._observed], verdict.NO_SIGN_PAYS),
            plan=Plan(strategy=Strategy.NOTHING, signs=choice.signs),
            forecast=self._model.forecast(None),
            model_hours=self._model_hours(None),
            model_saving_percent=0.0,
            predicted_saving_percent=0.0,
        )

    @property
    def _runs_left(self) -> int:
        """The SUMO runs that the observed days and the rounds have left."""
        return self._options.guidance.planning_runs - len(self._observed) - len(self._rounds.jobs)

    def _raced(self, choice: Choice) -> Planned:
        """Race some signs against nothing, and return the outcome."""
        nothing = Candidate.of(Strategy.NOTHING, Plan(signs=()), self._model.forecast(None))
        signs = Candidate.of(Strategy.SIGNS, Plan(signs=choice.signs), nothing.forecast)

        day_count = len(self._observed)
        may_check_standby = self._is_closed and choice.has_messages and self._runs_left >= 2 * day_count
        reserve = day_count if may_check_standby else 0
        race = Race(self._options, self._workspace, runs=self._runs_left - reserve)
        result = race.run([nothing, signs], self._days.fresh, self._observed)

        has_won = result.winner is signs and choice.has_messages
        winner = signs if has_won else self._without_schedules(choice, result, may_run=may_check_standby)
        measured = self._measured(race, result, winner)
        hours = self._model_hours(choice if has_won else None)
        confirmed = has_won and result.standings.is_confirmed(Strategy.SIGNS)

        modelled = model_saving_percent(hours)
        plan = winner.plan
        if has_won and not self._is_blind:
            plan = replace(plan, signs=_adding_up_to(modelled, choice.signs))
        predicted = modelled
        if measured is not None:
            predicted = 100 * expected_saving(measured, modelled / 100 if has_won else None)

        jobs = [*(day.unguided for day in self._observed), *self._rounds.jobs, *race.jobs]
        return Planned(
            plan=plan,
            forecast=winner.forecast,
            seeds=seeds_of(jobs),
            sumo_runs=len(jobs),
            model_hours=hours,
            rounds=[],
            verdict=self._verdict(plan, confirmed=confirmed),
            confirmed=confirmed,
            model_saving_percent=modelled,
            predicted_saving_percent=predicted,
            trials=result.trials,
            candidates=result.candidates,
        )

    def _without_schedules(self, choice: Choice, result: RaceResult, *, may_run: bool) -> Candidate:
        """Return the signs blank: on standby if that does no harm, and else switched off.

        The race is run on ordinary days, so it cannot show what signs are worth in an incident.
        """
        forecast = result.winner.forecast
        blank = tuple(replace(sign, schedule=(), adds_percent=0.0) for sign in choice.signs)
        saving = 0.0  # unless runs tell otherwise, signs that stay blank change nothing
        if not choice.has_messages:  # they have raced just so
            saving = result.standings.saving(Strategy.SIGNS).mean
        elif may_run:
            saving = self._rounds.saving_of(blank, forecast, "standby")

        stands_by = self._is_closed and saving > -_TOLERATED_LOSS
        strategy = Strategy.SIGNS if stands_by else Strategy.NOTHING
        return Candidate.of(strategy, Plan(signs=blank), forecast)

    def _measured(self, race: Race, result: RaceResult, winner: Candidate) -> Estimate | None:
        """Return what the winner saves in SUMO, on days with the scenario's incidents."""
        if not self._is_blind or winner.strategy is Strategy.NOTHING:
            return race.saving(result)
        real_days = PlanningDays.known(self._scenario, self._options, self._workspace, blind=False)
        return race.saving_on(real_days.fresh, replace(result, winner=winner))

    def _model_hours(self, choice: Choice | None) -> dict[str, float]:
        """Return what the model expects of each arm with some signs' schedules, or without any."""
        incidents = self._scenario.incidents
        folder = self._workspace.folder / "models"
        if choice is None:
            return self._model.predict(None, incidents, folder)
        return self._model.predict_from(choice.day.baseline, choice.day.guided, incidents, folder)

    def _verdict(self, plan: Plan, *, confirmed: bool) -> str:
        scheduled = plan.open_strategy
        if plan.strategy is not scheduled:
            return verdict.SIGNS_ON_STANDBY
        return verdict.of_signs(scheduled, confirmed=confirmed, closed=self._is_closed, blind=self._is_blind)


def _adding_up_to(percent: float, signs: Sequence[Sign]) -> tuple[Sign, ...]:
    """Return the signs with what each adds in proportion, so that the model's saving has one value.

    Placing counts its hours a little differently: it includes the error that was measured in each cell.
    """
    factor = percent / sum(sign.adds_percent for sign in signs)
    return tuple(replace(sign, adds_percent=round(factor * sign.adds_percent, 2)) for sign in signs)
