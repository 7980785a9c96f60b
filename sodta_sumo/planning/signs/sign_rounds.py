"""Choose the signs in the model, and let SUMO check them, round by round."""

import logging
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from statistics import fmean
from typing import NamedTuple

from sodta_sumo.control.controller import attach
from sodta_sumo.control.turn_graph import TurnGraph
from sodta_sumo.converters.network.roads import read_roads
from sodta_sumo.geometry.reading import read_geometry
from sodta_sumo.guidance.compliance import Compliance
from sodta_sumo.guidance.forecast import Forecast
from sodta_sumo.guidance.plan import Plan, Strategy
from sodta_sumo.guidance.signs import Sign
from sodta_sumo.planning.expected_demand import chances_of_following
from sodta_sumo.planning.options import PlanningOptions
from sodta_sumo.planning.planning_days import PlanningDay, Workspace
from sodta_sumo.planning.planning_model import PlanningModel
from sodta_sumo.planning.recruiting.population import Population
from sodta_sumo.planning.signs.equipping import equip
from sodta_sumo.planning.signs.placing import place_signs
from sodta_sumo.planning.signs.signed_day import SignedDay
from sodta_sumo.planning.signs.traffic import HeedingDrivers
from sodta_sumo.simulation.job import Job

log = logging.getLogger(__name__)


class Choice(NamedTuple):
    """A set of signs, and the model's day in which it was chosen."""

    signs: tuple[Sign, ...]
    day: SignedDay

    @property
    def has_messages(self) -> bool:
        """Whether any sign shows something on an ordinary day."""
        return any(sign.schedule for sign in self.signs)


class SignRounds:
    """Chooses the signs afresh in each round, in a model that has learnt from the runs of the last ones.

    Attributes:
        jobs: The runs that it has made.
    """

    def __init__(
        self,
        model: PlanningModel,
        days: Sequence[PlanningDay],
        options: PlanningOptions,
        workspace: Workspace,
    ) -> None:
        self.jobs: list[Job] = []
        self._model = model
        self._days = days
        self._options = options
        self._workspace = workspace

        net_file = days[0].unguided.scenario.net_file
        self._graph = TurnGraph(read_roads(net_file))
        self._geometry = read_geometry(net_file)
        self._population = Population.of(days, model.forecast(None))

    def best(self, rounds: int) -> Choice:
        """Return the signs that saved most in SUMO in so many rounds. Without a round they are unchecked."""
        choice = self._choose()
        savings: list[tuple[float, Choice]] = []
        while len(savings) < rounds and choice.has_messages:
            saving = self._check(choice, number=len(savings) + 1)
            savings.append((saving, choice))
            if len(savings) < rounds:
                self._model.calibrate()
                choice = self._choose()
            if any(choice.signs == earlier.signs for _, earlier in savings):
                break
        return max(savings, key=lambda entry: entry[0])[1] if savings else choice

    def saving_of(self, signs: tuple[Sign, ...], forecast: Forecast, name: str) -> float:
        """Return the share that signs save on planning's days in the closed loop."""
        jobs = self._run(signs, forecast, name)
        return fmean(day.score(job).saving for day, job in zip(self._days, jobs, strict=True))

    def _choose(self) -> Choice:
        model = self._model
        options = replace(model.options, avoid=(*model.options.avoid, *sorted(model.locked_edges)))
        population = self._population
        chances = chances_of_following(population.trajectories, self._compliance, options.follow)
        drivers = HeedingDrivers(population, chances, self._graph, options)

        unguided = SignedDay(drivers, self._graph, model.forecast(None), options, schedules={})
        placement = place_signs(unguided, self._options.sign_sites or ())
        signs = equip(placement, self._geometry, is_closed_loop=self._options.mode == "closed")
        return Choice(signs, placement.day)

    @property
    def _compliance(self) -> Compliance:
        """Who complies on any of the days. Each drawn day has ids of its own."""
        compliance = self._options.compliance
        if compliance.ids is None:
            return compliance
        return Compliance(ids={vehicle for day in self._days for vehicle in day.compliance.ids or ()})

    def _check(self, choice: Choice, number: int) -> float:
        """Run the schedules on each day, show the runs to the model, and return their mean saving."""
        jobs = self._run(choice.signs, None, f"round-{number}")
        scores = [day.score(job) for day, job in zip(self._days, jobs, strict=True)]
        for day, job, score in zip(self._days, jobs, scores, strict=True):
            self._model.add(day.number, job, kept=score.saving > 0 and not score.locked, lock=score.lock)

        saving = fmean(score.saving for score in scores)
        log.info("The signs of round %d save %.1f%% in SUMO.", number, 100 * saving)
        return saving

    def _run(self, signs: tuple[Sign, ...], forecast: Forecast | None, name: str) -> list[Job]:
        plan = Plan(strategy=Strategy.SIGNS, signs=signs)
        controller = partial(attach, plan=plan, forecast=forecast, options=self._options.guidance)
        jobs = []
        for day in self._days:
            folder = self._workspace.folder / f"{name}-{day.number}"
            jobs.append(day.guided(folder, partial(controller, compliance=day.compliance)))
        self._workspace.run(jobs)
        self.jobs += jobs
        return jobs
