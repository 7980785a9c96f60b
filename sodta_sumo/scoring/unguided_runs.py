"""Run the two arms that need no plan in the background, on the cores that planning leaves idle."""

from collections.abc import Callable, Sequence
from concurrent.futures import Future, ThreadPoolExecutor

from sodta_sumo.scoring.arms import Arms, Case
from sodta_sumo.simulation.job import Job
from sodta_sumo.simulation.runners.waiting import as_finished, result_of

_THREADS = 64  # each only waits for SUMO; the runner decides how many runs go at a time


class UnguidedRuns:
    """The baseline and the selfish runs of one study. Close it when the study ends."""

    def __init__(self, arms: Arms, on_baseline: Callable[[Job], None]) -> None:
        """`on_baseline` is called with each baseline run as it finishes, from any thread."""
        self._arms = arms
        self._on_baseline = on_baseline
        self._threads = ThreadPoolExecutor(_THREADS)
        self._baselines: list[Future[None]] = []
        self._selfish: list[Future[None]] = []
        self._cases: list[Case] = []  # in the order of both lists

    def start(self, cases: Sequence[Case]) -> None:
        """Start the runs of these seeds or days, and return at once.

        The study's very first baseline does not wait for an idle core, so that a scenario which SUMO cannot
        run, or which locks, shows before planning has spent its runs.
        """
        for case in cases:
            baseline = self._threads.submit(self._run_baseline, case, urgent=not self._baselines)
            self._baselines.append(baseline)
            self._cases.append(case)
        self.start_selfish()

    def start_selfish(self) -> None:
        """Start the selfish runs that are still to start, unless planning has yet to choose who complies."""
        if not self._arms.knows_who_complies:
            return
        started = len(self._selfish)
        for case, baseline in zip(self._cases[started:], self._baselines[started:], strict=True):
            self._selfish.append(self._threads.submit(self._run_selfish, case, baseline))

    def check(self) -> None:
        """Wait for the very first baseline, and raise the error of any run that has failed so far."""
        result_of(self._baselines[0])
        for run in (*self._baselines, *self._selfish):
            if run.done():
                run.result()

    def wait_for_baselines(self) -> None:
        """Return once every baseline that was started has finished, or raise the first error."""
        for run in as_finished(self._baselines):
            run.result()

    def wait(self) -> None:
        """Return once every run that was started has finished, or raise the first error."""
        for run in as_finished([*self._baselines, *self._selfish]):
            run.result()

    def close(self) -> None:
        """Start no further run. Those under way end when the runner is closed."""
        self._threads.shutdown(wait=False, cancel_futures=True)

    def _run_baseline(self, case: Case, *, urgent: bool) -> None:
        self._on_baseline(self._arms.run_baseline(case, urgent=urgent))

    def _run_selfish(self, case: Case, baseline: Future[None]) -> None:
        result_of(baseline)
        self._arms.run_selfish(case)
