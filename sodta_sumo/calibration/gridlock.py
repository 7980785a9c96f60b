"""Leave a run's gridlock out of what the model learns.

Once much of a network stands still, its times show chance and SUMO's teleports, and nothing that is usual. A
lock of a few streets stays in: it is mostly a side road that starves on every day, which guidance should know
of, and the other streets go on as they always do.
"""

from pathlib import Path

from sodta_sumo.calibration.observed_run import ObservedRun
from sodta_sumo.calibration.tuning import TUNING
from sodta_sumo.ctm.arrays import floats
from sodta_sumo.simulation.outputs.drives import read_drives
from sodta_sumo.simulation.outputs.locks import locks_in
from sodta_sumo.simulation.outputs.standstills import RunStandstills


def periods_before_gridlock(run: ObservedRun, folder: Path) -> int:
    """Return how many periods the finished run in `folder` has before its gridlock: all, if it has none."""
    edges_in_use = {edge for trajectory in run.trajectories for edge in trajectory.route}

    for lock in locks_in(RunStandstills(folder, read_drives(folder))):
        locked_edges = {standstill.edge for standstill in lock}
        if len(locked_edges) >= TUNING.gridlock * len(edges_in_use):
            onset = floats([lock[0].begin])
            return int(run.clock.period_at(onset)[0])
    return run.clock.periods
