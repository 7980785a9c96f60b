"""Score a controller on the given day, and then on other days until the answer is known."""

import logging
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from sodta_sumo.scoring import other_days
from sodta_sumo.scoring.answer import Finding
from sodta_sumo.scoring.arms import ARMS, Arms, Case
from sodta_sumo.scoring.audit import Audit
from sodta_sumo.scoring.day_choice import Checkpoint, checkpoints, conditions_of
from sodta_sumo.scoring.intervals import margin_of
from sodta_sumo.scoring.options import ScoringOptions
from sodta_sumo.scoring.other_days import OtherDay
from sodta_sumo.scoring.scores import Scores
from sodta_sumo.scoring.unguided_runs import UnguidedRuns
from sodta_sumo.simulation.job import Listener

logger = logging.getLogger(__name__)


@dataclass(frozen=True)
class Scored:
    """All that scoring measured.

    Attributes:
        given_day: The scores on the seeds of the day that planning knew.
        other_days: Those on the days that it never saw. None if there are no such days.
        days: Those days, in the order of their scores.
        notes: What a reader must know about the days, as sentences.
        precision: The points within which the saving's interval was to lie.
        is_app: Whether the controller itself routes as a navigation app does.
    """

    given_day: Scores
    other_days: Scores | None
    days: Sequence[OtherDay]
    notes: Sequence[str]
    precision: float
    is_app: bool = False

    @property
    def finding(self) -> Finding:
        """What the other days say, or the given day where there are none. A fault on either spoils both."""
        found = (self.other_days or self.given_day).finding(self.precision)
        return Finding(
            saving=found.saving if self.given_day.audit.valid else None,
            lead=found.lead if self.given_day.is_selfish_valid else None,
            precision=self.precision,
            is_app=self.is_app,
        )

    @property
    def sentence(self) -> str:
        """The answer of the study, with its figures and the days that they rest on."""
        if not self.days:
            return self.finding.sentence("on the given day, whose trips planning knew")
        days = "another day" if len(self.days) == 1 else f"{len(self.days)} other days"
        return self.finding.sentence(f"on {days}")


def most_runs(options: ScoringOptions) -> int:
    """Return the most SUMO runs that scoring takes."""
    return len(ARMS) * (len(options.seeds) + _checkpoints(options)[-1].days)


class Scorer:
    """Runs and audits the arms of one study. Its first unguided runs start as it is made."""

    def __init__(
        self, arms: Arms, unguided: UnguidedRuns, own_days: Sequence[OtherDay], scored_before: int
    ) -> None:
        """Prepare the first other days, and start the runs that need no plan.

        Args:
            arms: The study's arms.
            unguided: Runs the baseline and the selfish arm in the background.
            own_days: The user's own other days, staged in the run folder. Without any, days are drawn.
            scored_before: The number of other days that an earlier command has scored in this folder.
        """
        self._arms = arms
        self._unguided = unguided
        self._are_drawn = not own_days
        self._checkpoints = _checkpoints(arms.options, scored_before)
        self._days = list(own_days)

        self._draw_days(self._checkpoints[0].days)
        self._notes = other_days.day_notes(self._days)
        if not any(day.redrawn for day in self._days):  # they would all be the given day
            self._days = []
        unguided.start([*arms.options.seeds, *self._days])

    def score(self, controller: Callable[..., Listener], *, is_app: bool = False) -> Scored:
        """Run the guided arm with this controller, and add days until the interval is narrow enough.

        A controller that `is_app` routes as a navigation app does, and so is never credited with beating one.
        """
        options = self._arms.options
        self._run(controller, [*options.seeds, *self._days])
        given_day = Scores.of(self._audited(Audit(), options.seeds))
        scored = Scored(given_day, None, [], self._notes, options.precision, is_app)

        audit = Audit("On the other days")
        for checkpoint in self._checkpoints if self._days else ():
            new_days = self._draw_days(checkpoint.days)
            self._unguided.start(new_days)
            self._run(controller, new_days)

            self._audited(audit, self._days[len(scored.days) :])
            scores = Scores.of(audit, self._traffic(), checkpoint.confidence)
            scored = Scored(given_day, scores, list(self._days), self._notes, options.precision, is_app)
            self._show(scored)
            if not scored.finding.too_wide:
                break

        cases = len(options.seeds) + len(self._days)
        self._arms.pool.tally.skip(most_runs(options) - len(ARMS) * cases)
        return scored

    def _draw_days(self, count: int) -> list[OtherDay]:
        """Draw days until there are `count`, and return the new ones."""
        arms = self._arms
        folder = arms.out / other_days.FOLDER
        new_days = [
            other_days.drawn_day(arms.scenario, number, conditions_of(number), arms.options, folder)
            for number in range(len(self._days) + 1, count + 1)
        ]
        self._days += new_days
        return new_days

    def _run(self, controller: Callable[..., Listener], cases: Sequence[Case]) -> None:
        """Run the guided arm on these seeds or days, and wait for their other arms."""
        if self._arms.rule is not None:
            self._unguided.start_selfish()
            self._unguided.wait_for_baselines()  # they tell who meets the rule
        self._arms.run_guided(cases, controller)
        self._unguided.wait()

    def _audited(self, audit: Audit, cases: Sequence[Case]) -> Audit:
        """Add the finished runs of these seeds or days to the audit, and return it."""
        with self._arms.pool.computing():
            for case in cases:
                audit.add(self._arms.jobs(case))
        return audit

    def _traffic(self) -> list[float] | None:
        """Return each day's factor on the total. Of the user's own days, the usual total is not known."""
        if not self._are_drawn:
            return None
        return [conditions_of(day.number).traffic for day in self._days]

    def _show(self, scored: Scored) -> None:
        """Tell the log and the progress bar where the interval stands."""
        saving = scored.finding.saving
        if saving is None or saving["ci95"] is None:
            return
        figures = f"{saving['mean']:.1f} ± {margin_of(saving):.1f}% on {len(scored.days)} days"
        logger.info("Guidance saves %s.", figures)
        self._arms.pool.tally.enter(f"Scoring: {figures}")


def _checkpoints(options: ScoringOptions, scored_before: int = 0) -> list[Checkpoint]:
    days = len(options.day_routes) if options.day_routes else options.days
    return checkpoints(days, at_least=scored_before)
