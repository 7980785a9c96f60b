"""Keep the SUMO runs that do not depend on our controller, so that no variant has to repeat them."""

import hashlib
import json
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from sodta_sumo.files import checksums
from sodta_sumo.guidance.compliance import Compliance
from sodta_sumo.output_folder import share_folder
from sodta_sumo.scoring.arms import list_compliant
from sodta_sumo.simulation.job import Job
from sodta_sumo.simulation.process import sumo_version
from sodta_sumo.simulation.runners.local_runner import LocalRunner
from sodta_sumo.study.stored_options import as_json

_ANY_COMPLIANCE = Compliance(share=0.3)  # under which a run is kept that is the same whoever complies


class KeepingRunner(LocalRunner):
    """A local runner with a store of the runs without a controller, such as the baseline's and the device's.

    A run is found by all that went into it, so a changed day or another SUMO never gets a stale one.
    """

    def __init__(self, store: Path, workers: int | None) -> None:
        super().__init__(workers)
        self._store = store

    def run(self, jobs: Sequence[Job], *, urgent: bool = False) -> None:
        """Take from the store what it has, run the rest, and add to the store what it lacked."""
        copies = [(job, self._kept_copy(job)) for job in jobs if job.controller is None]
        for job, kept in copies:
            if kept.folder.exists() and not job.finished:
                _share(kept, job)

        super().run(jobs, urgent=urgent)

        for job, kept in copies:
            if not kept.folder.exists():
                _share(job, kept)

    def _kept_copy(self, job: Job) -> Job:
        """Return a run as the store has it."""
        if not job.selfish and not job.sumo.reactive_share:
            job = replace(job, compliance=_ANY_COMPLIANCE)
        return replace(job, folder=self._store / _key(job))


def _share(source: Job, target: Job) -> None:
    share_folder(source.folder, target.folder)
    if source.compliance != target.compliance:
        list_compliant(target)


def _key(job: Job) -> str:
    """Return a name that only runs with the same inputs share."""
    scenario = job.scenario
    files = sorted(name for names in scenario.files.values() for name in names)
    inputs = {
        "files": checksums(scenario.folder, files),
        "settings": scenario.settings,
        "seed": job.seed,
        "compliance": job.compliance,
        "options": job.options,
        "selfish": job.selfish,
        "sumo": job.sumo,
        "release": sumo_version(job.sumo),
    }
    text = json.dumps(as_json(inputs), sort_keys=True)
    return f"{job.folder.name}-{hashlib.sha256(text.encode()).hexdigest()[:16]}"
