"""The three arms of a study, as SUMO runs on a seed of the given day or on another day."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path

from sodta_sumo.control.declining import DecliningDrivers
from sodta_sumo.converters.scenario.scenario import Scenario
from sodta_sumo.files import read_json_object, write_json
from sodta_sumo.guidance.compliance import Compliance
from sodta_sumo.guidance.members import recruits_in
from sodta_sumo.guidance.recruits import RecruitingRule
from sodta_sumo.output_folder import remove, share_folder
from sodta_sumo.scoring.options import ScoringOptions
from sodta_sumo.scoring.other_days import OtherDay
from sodta_sumo.simulation.job import Job, Listener, configure
from sodta_sumo.simulation.outputs.census import CENSUS, read_census
from sodta_sumo.simulation.runners.run_pool import RunPool

ARMS = ("baseline", "selfish", "guided")
FOLDER = "runs"  # of the run folder

# Deterministic, as a random draw would change who gets the user's other devices.
_EMISSIONS = {"device.emissions.probability": "1", "device.emissions.deterministic": "true"}

Case = int | OtherDay  # a seed of the given day, or another day


@dataclass
class Arms:
    """Runs the arms of one study.

    Attributes:
        scenario: The given day.
        out: The study's run folder.
        options: Who complies, the seeds, and how SUMO runs.
        pool: Gets the runs done.
        shared: Where a sweep keeps the baselines that its points have in common.
        rule: Whom a study with `options.recruit` guides. It is set once planning has found it.
    """

    scenario: Scenario
    out: Path
    options: ScoringOptions
    pool: RunPool
    shared: Path | None
    rule: RecruitingRule | None = None
    _recruits: dict[Path, Compliance] = field(default_factory=dict, init=False)  # by the baseline's folder

    @property
    def knows_who_complies(self) -> bool:
        """Whether the selfish and the guided arm can run."""
        return self.options.recruit is None or self.rule is not None

    def compliance(self, case: Case) -> Compliance:
        """Return who complies on a seed or day, in every arm.

        Under a rule, these are the drivers who meet it in the baseline, which must have finished. Only that
        run shows the usual route of a trip.
        """
        if self.rule is None:
            return case.compliance if isinstance(case, OtherDay) else self.options.compliance

        baseline = self._as_asked("baseline", case)
        if baseline.folder not in self._recruits:
            recruits = recruits_in(baseline.folder, self.rule, baseline.scenario.net_file)
            self._recruits[baseline.folder] = Compliance(ids=recruits)
        return self._recruits[baseline.folder]

    def job(self, arm: str, case: Case) -> Job:
        """Return the run of an arm, without its controller."""
        return replace(self._as_asked(arm, case), compliance=self.compliance(case))

    def _as_asked(self, arm: str, case: Case) -> Job:
        """Return a run with the compliance of the options. The other days take the scoring seeds in turn."""
        seeds = self.options.seeds
        unseen = replace(self.options.sumo, gui=False)
        if isinstance(case, OtherDay):
            return Job(
                scenario=case.scenario,
                folder=self.out / FOLDER / f"{arm}-day{case.number}",
                seed=seeds[(case.number - 1) % len(seeds)],
                compliance=case.compliance,
                sumo=unseen,
            )

        is_first = case == seeds[0]
        return Job(
            scenario=self.scenario,
            folder=self.out / FOLDER / f"{arm}-{case}",
            seed=case,
            compliance=self.options.compliance,
            options=_EMISSIONS if is_first else {},
            sumo=self.options.sumo if is_first and arm == "guided" else unseen,
        )

    def jobs(self, case: Case) -> dict[str, Job]:
        """Return the run of each arm on one seed or day."""
        return {arm: self.job(arm, case) for arm in ARMS}

    def run_baseline(self, case: Case, *, urgent: bool = False) -> Job:
        """Run the baseline, and return its finished job."""
        job = self._as_asked("baseline", case)
        if self.shared and not job.finished:
            self._borrow(job, self.shared, urgent=urgent)
        else:
            self.pool.run([job], urgent=urgent)
        return job

    def run_selfish(self, case: Case) -> None:
        """Run the selfish arm. SUMO has to be told who complies, so the baseline must have finished."""
        baseline = self.job("baseline", case)
        if self.rule is not None:
            list_compliant(baseline)

        vehicles = tuple(compliant_in(baseline))
        job = replace(self.job("selfish", case), selfish=vehicles)
        if self.options.follow < 1:
            declining = partial(DecliningDrivers, vehicles=vehicles, follow=self.options.follow)
            job = replace(job, controller=declining)
        self.pool.run([job])

    def run_guided(self, cases: Sequence[Case], controller: Callable[..., Listener]) -> None:
        """Run the guided arm, with a controller as `Planned.controller` returns it."""
        jobs = []
        for case in cases:
            job = self.job("guided", case)
            own_controller = partial(controller, compliance=job.compliance, colour=job.sumo.gui)
            jobs.append(replace(job, controller=own_controller))
        self.pool.run(jobs)

    def _borrow(self, job: Job, shared: Path, *, urgent: bool) -> None:
        """Take a baseline from those that the sweep's points share, running it if no point has yet."""
        common = replace(job, folder=shared / job.folder.name, compliance=Compliance(share=1))
        self.pool.run([common], urgent=urgent)

        staged = replace(job, folder=job.folder.with_name(f".{job.folder.name}"))
        share_folder(common.folder, staged.folder)
        list_compliant(staged)
        configure(staged)
        remove(job.folder)
        staged.folder.rename(job.folder)


def list_compliant(job: Job) -> None:
    """Make the census of a finished unguided run list this job's compliant vehicles.

    Such a run is the same for any compliance, but for that list.
    """
    census = read_json_object(job.folder / CENSUS)
    write_json(job.folder / CENSUS, census | {"compliant": compliant_in(job)})


def compliant_in(job: Job) -> list[str]:
    """Return the vehicles that complied in a finished run. Random flows and types differ between seeds."""
    census = read_census(job.folder)
    return [
        vehicle
        for vehicle, type_id in census.types.items()
        if vehicle not in census.kept and job.compliance.includes(vehicle, type_id)
    ]
