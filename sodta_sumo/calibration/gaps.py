"""The gaps that a run's traffic left to those who had to yield to it.

The rule for yielding takes the foes to arrive at random. In a city they come in platoons from the signals
before them, and side by side, which leaves many more gaps at the same flow.
"""

from dataclasses import replace

import numpy as np

from sodta_sumo.calibration.observed_run import ObservedRun
from sodta_sumo.calibration.tuning import TUNING
from sodta_sumo.converters.cells.driving import Fleet
from sodta_sumo.converters.cells.right_of_way import green_share
from sodta_sumo.converters.cells.streets import STEP, Streets
from sodta_sumo.converters.cells.stretches import Movement
from sodta_sumo.ctm.arrays import Floats, Ragged, floats, ints

_LEAST_OPEN = 0.01  # of a window; a few seconds more or less say nothing
_LEAST_LOAD = 0.1  # of the rule's; foes that have always come in platoons may cease to
_SLUGGISHNESS = 0.4  # the power of their acceleration by which drivers at a signal need longer gaps


def with_measured_gaps(run: ObservedRun, movements: list[Movement], acceleration: Floats) -> Streets:
    """The run's streets, with each movement's yielding scaled to the gaps that its foes really left.

    `acceleration` (cells,) is that of each cell's mean vehicle.
    """
    streets, yielding = run.streets, run.streets.cells.yielding
    green = floats([green_share(movement) for movement in movements])
    slow = np.where(green < 1, (Fleet().acceleration / acceleration[: streets.turns]) ** _SLUGGISHNESS, 1)
    weight = yielding.weight * (slow * _bunching(run, green))[yielding.cell]
    return replace(streets, cells=replace(streets.cells, yielding=yielding._replace(weight=weight)))


def _bunching(run: ObservedRun, green: Floats) -> Floats:
    """By turn cell, the flow of random foes that would leave the measured gaps, over the foes' real flow."""
    streets, clock, (turns, _, leave, _, _) = run.streets, run.clock, run.passages
    cell, foe, steps = streets.cells.yielding
    passing = Ragged.grouped(turns.items, streets.turns).take(foe)
    waiting, span = cell[passing.owner], clock.end - clock.begin
    # At a signal, both the foes and the gaps fall into the green alone.
    seconds = (steps * STEP * green[cell])[passing.owner]
    time = leave[passing.items] - streets.crossing[turns.items[passing.items]] - clock.begin
    windows = int(span // TUNING.gap_window) + 1
    place = waiting * windows + ints(np.clip(time // TUNING.gap_window, 0, windows - 1))
    # One long time axis holds all cells, so that one pass finds where their blocked spells overlap.
    begin = waiting * (time.max(initial=0) + 2 * TUNING.gap_window) + time
    order = np.argsort(begin)
    reached = np.maximum.accumulate((begin + seconds)[order])
    added = np.minimum(seconds[order], np.diff(reached, prepend=-np.inf))
    load, blocked = (
        np.bincount(place[order], each, streets.turns * windows).reshape(-1, windows)
        / (TUNING.gap_window * green[:, None])
        for each in (seconds[order], added)
    )
    measured = -np.log(np.maximum(1 - blocked, np.minimum(_LEAST_OPEN, np.exp(-load))))
    return floats(
        np.clip((measured.sum(1) + TUNING.few_gaps) / (load.sum(1) + TUNING.few_gaps), _LEAST_LOAD, 1)
    )
