"""The three arms of a study, each run on every scoring seed."""

import dataclasses
import json
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

from sodta_sumo.control.controller import attach
from sodta_sumo.converters.scenario.scenario import Scenario
from sodta_sumo.files import write_json
from sodta_sumo.guidance.compliance import Compliance
from sodta_sumo.output_folder import remove, share_folder
from sodta_sumo.planning.rounds import Planned
from sodta_sumo.simulation.job import Job, configure
from sodta_sumo.study.options import StudyOptions, guidance_of, sumo_of
from sodta_sumo.study.run_pool import RunPool

ARMS = ("baseline", "selfish", "guided")
# Deterministic, as a random draw would change who gets the user's other devices.
_EMISSIONS = {"device.emissions.probability": "1", "device.emissions.deterministic": "true"}


@dataclass(frozen=True)
class Arms:
    scenario: Scenario
    out: Path
    options: StudyOptions
    pool: RunPool
    shared: Path | None  # where a sweep keeps the runs that its points have in common

    def job(self, arm: str, seed: int) -> Job:
        first = seed == self.options.seeds[0]
        return Job(
            scenario=self.scenario,
            folder=self.out / "runs" / f"{arm}-{seed}",
            seed=seed,
            compliance=self.options.compliance,
            options=_EMISSIONS if first else {},
            sumo=sumo_of(self.options, shown=first and arm == "guided"),
        )

    def run_unguided(self, seed: int) -> None:
        """Run the baseline, and then the selfish arm, which SUMO must be told the compliant ids for."""
        baseline = self.job("baseline", seed)
        if self.shared and not baseline.finished:
            self._borrow(baseline, self.shared)
        else:
            self.pool.run([baseline])
        selfish = tuple(self.compliant(baseline))
        self.pool.run([dataclasses.replace(self.job("selfish", seed), selfish=selfish)])

    def run_guided(self, planned: Planned) -> None:
        jobs = [self.job("guided", seed) for seed in self.options.seeds]
        controller = partial(
            attach,
            plan=planned.plan,
            compliance=self.options.compliance,
            forecast=planned.forecast if self.options.mode == "closed" else None,
            options=guidance_of(self.options),
        )
        self.pool.run(
            [dataclasses.replace(job, controller=partial(controller, colour=job.sumo.gui)) for job in jobs]
        )

    def compliant(self, job: Job) -> list[str]:
        """The vehicles that complied in a finished run. Random flows and types differ from seed to seed."""
        vehicle_types = _vehicle_types(job.folder)
        kept = set(vehicle_types["kept"])
        includes = self.options.compliance.includes
        return [
            name for name, kind in vehicle_types["types"].items() if name not in kept and includes(name, kind)
        ]

    def _borrow(self, job: Job, shared: Path) -> None:
        common = dataclasses.replace(job, folder=shared / job.folder.name, compliance=Compliance(share=1))
        self.pool.run([common])
        staging = job.folder.with_name(f".{job.folder.name}")
        share_folder(common.folder, staging)
        write_json(staging / "census.json", _vehicle_types(staging) | {"compliant": self.compliant(common)})
        configure(dataclasses.replace(job, folder=staging))
        remove(job.folder)
        staging.rename(job.folder)


def _vehicle_types(run: Path) -> Any:
    return json.loads((run / "census.json").read_bytes())
