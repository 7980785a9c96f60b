"""All that the closed loop knows beforehand, as stored in forecast.npz: a model and the expected demand."""

import json
from collections.abc import Mapping
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

import numpy as np

from sodta_sumo.calibration.counts import Clock, Counts
from sodta_sumo.calibration.fitting import Fit
from sodta_sumo.calibration.stored_model import pack_model, prefixed, under, unpack_model
from sodta_sumo.converters.cells.disruption import disrupt
from sodta_sumo.converters.cells.streets import STEP, Streets
from sodta_sumo.converters.scenario.incidents.incident import Incident
from sodta_sumo.ctm.arrays import Floats
from sodta_sumo.ctm.cells import Parameters
from sodta_sumo.ctm.fundamental_diagrams import Diagrams
from sodta_sumo.ctm.simulator import ModelRun, Precision
from sodta_sumo.errors import InputError
from sodta_sumo.files import check_format, replacing
from sodta_sumo.guidance.options import GuidanceOptions
from sodta_sumo.guidance.own_routes import match_routes
from sodta_sumo.guidance.plan import Plan, Route, Strategy
from sodta_sumo.guidance.translation import pose, rules_for
from sodta_sumo.optimize.routing.choices import Choices
from sodta_sumo.optimize.routing.problem import RoutingProblem

FORMAT = 2  # format 1 held who complied on one day, and nothing on what planning had tried


@dataclass(frozen=True, eq=False)
class Forecast:
    """A calibrated model with the traffic that it expects, guided and not."""

    streets: Streets
    diagrams: Diagrams
    severity: Floats  # (cells,) the calibrated factor on the effect of an incident
    clock: Clock
    others: Counts  # the traffic that does not comply
    error: Floats  # (periods, cells) steps that vehicles took beyond the model's
    compliant: Plan  # the expected compliant traffic, on the routes of the plan
    incidents: tuple[Incident, ...]  # those that were announced
    routes: tuple[Route, ...]  # those that the engineer gave with --paths
    tested: Floats  # (turn cells,) the most vehicles that took each turn in a planning run that did not lock
    holds: bool = False  # for a plan that names no strategy: whether the closed loop acts only on a surprise
    follow: float = 1.0  # the chance of taking advice. Those who do not are among the `others`.

    def parameters(self) -> Parameters:
        """Return the parameters of the cells through the day, with the announced incidents."""
        disruption = disrupt(self.streets, self.incidents, self.clock.begin, self.clock.steps)
        return Fit(self.diagrams, disruption, self.severity).parameters

    def strategy_of(self, plan: Plan) -> Strategy:
        """Return how a plan that was stored with this forecast guides in the closed mode."""
        if plan.strategy:
            return plan.strategy
        return plan.open_strategy if self.holds else Strategy.FEEDBACK

    def pose(self, options: GuidanceOptions, present: Floats | None = None) -> tuple[RoutingProblem, Choices]:
        """Return the whole day as a routing problem, and the plan's paths and shares in it.

        `present` (cells,) vehicles that do not comply are there at the start.
        """
        streets = self.streets
        rules = rules_for(streets, options)
        own_routes = match_routes(self.routes, self.compliant.pairs, streets)
        pairs, choices = pose(
            self.compliant, streets, rules, options.max_detour, self.clock.periods, own_routes
        )
        problem = RoutingProblem(
            rules=rules,
            parameters=self.parameters(),
            period_steps=self.clock.period_steps,
            pairs=pairs,
            others=self.others.commodity(streets.cells, self.clock, present),
            error=self.error,
            precision=Precision(exact=False, memory_mb=options.memory_mb),
        )
        return problem, choices

    def hours(self, run: ModelRun) -> float:
        """Return the vehicle-hours of a run of this model, without the time that its short cells borrow."""
        vehicle_steps = run.vehicles - run.outflow * self.diagrams.borrowed
        return float(vehicle_steps.sum()) * STEP / 3600

    def save(self, path: Path) -> None:
        """Write the forecast as one compressed file of arrays. All else is JSON, in the array "text"."""
        values, arrays = pack_model(self.streets, self.diagrams)
        values |= {
            "format": FORMAT,
            "clock": self.clock,
            "compliant": self.compliant.content(),
            "incidents": [asdict(incident) for incident in self.incidents],
            "routes": self.routes,
            "holds": self.holds,
            "follow": self.follow,
        }
        arrays |= prefixed("others", self.others._asdict())
        arrays |= {"error": self.error, "severity": self.severity, "tested": self.tested}
        arrays["text"] = np.frombuffer(json.dumps(values).encode(), np.uint8)
        with replacing(Path(path)) as partial, partial.open("wb") as stream:
            np.savez_compressed(stream, **arrays)

    @classmethod
    def load(cls, path: Path) -> "Forecast":
        """Read a forecast.npz. One that is missing or damaged raises an `InputError` that names it."""
        try:
            with Path(path).open("rb") as stream, np.load(stream, allow_pickle=False) as stored:
                arrays = dict(stored)
            values = json.loads(arrays["text"].tobytes())
            check_format(path, values.get("format"), FORMAT)
            return cls._parse(values, arrays, path)
        except (InputError, MemoryError):
            raise
        except Exception as error:  # zipfile, zlib and NumPy answer damage with a dozen kinds of error
            raise InputError(f"{path}: is not a readable forecast ({error}).") from error

    @classmethod
    def _parse(cls, values: Mapping[str, Any], arrays: Mapping[str, Any], path: Path) -> "Forecast":
        streets, diagrams = unpack_model(values, arrays)
        unlimited = np.full(streets.turns, np.inf)  # format 1 did not store what was tested
        return cls(
            streets=streets,
            diagrams=diagrams,
            severity=arrays["severity"],
            clock=Clock(*values["clock"]),
            others=Counts(**under("others", arrays)),
            error=arrays["error"],
            compliant=Plan.parse(values["compliant"], path),
            incidents=tuple(map(_parse_incident, values["incidents"])),
            routes=tuple(map(tuple, values["routes"])),
            tested=arrays.get("tested", unlimited),
            holds=values.get("holds", False),
            follow=values.get("follow", 1.0),
        )


def _parse_incident(stored: dict[str, Any]) -> Incident:
    fields: dict[str, Any] = stored | {"lanes": tuple(stored["lanes"])}
    return Incident(**fields)
