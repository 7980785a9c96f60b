"""What the controller did in the guided runs, from their control.json."""

from collections.abc import Mapping, Sequence
from statistics import fmean
from typing import NamedTuple

from sodta_sumo.ctm.arrays import floats
from sodta_sumo.report.data.run_data import RunData, Stored
from sodta_sumo.report.data.traffic import Periods
from sodta_sumo.report.render.blocks import Block, Chart, Column, Figure, Row, Table, absent, file_only
from sodta_sumo.report.render.charts import axis, chart, dots, line
from sodta_sumo.report.render.colours import ARM_COLOURS, FAILURE
from sodta_sumo.report.sections.times import time_axis

UpdatesBySeed = Mapping[int, Sequence[Stored]]


class _Status(NamedTuple):
    """How the updates of one status are named and drawn."""

    name: str
    colour: str
    symbol: str


_STATUSES = {
    "ok": _Status("Tolls renewed", ARM_COLOURS["guided"], "circle"),
    "holding": _Status("Usual tolls kept", ARM_COLOURS["baseline"], "square"),
    "late": _Status("Late", FAILURE, "triangle-up"),
    "failed": _Status("Failed", FAILURE, "x"),
}
_EARLIER_STATUS_NAMES = {"ok": "In time", "holding": "Kept to the plan"}
_UPDATE_HEADINGS = {
    "time": "Time (s)",
    "status": "Status",
    "seconds": "Wall time (s)",
    "vehicles": "Vehicles seen",
    "predicted": "Vehicles predicted",
    "rerouted": "Rerouted",
}
_COUNT_NAMES = {
    "guided": "Guided",
    "diverted": "Diverted at departure",
    "rerouted": "Rerouted under way",
    "refused": "Routes that SUMO refused",
    "late_updates": "Late updates",
    "failed_updates": "Failed updates",
    "incidents_seen": "Incidents seen",
    "declined": "Advice that drivers declined",
    "barred": "Routes dropped, as they met a closure or would change the trip",
    "let_go": "Let go under way, for a new stop or destination",
    "stalls_seen": "Streets seen to stop moving",
    "withheld": "Cheaper routes not advised, as they break a limit",
    "given_back": "Drivers rerouted back to their own route",
    "held_from_untested_turns": "Routes not advised, as many drivers had just been sent that way",
    "distrusted_updates": "Updates after a prediction fell clearly short",
    "holding_updates": "Updates that kept the usual tolls",
    "jams_seen": "Jams that the forecast did not hold",
}
# What some of those keys counted in a study from before the race, whose closed loop planned anew.
_EARLIER_COUNT_NAMES = {
    "withheld": "Safeguard: advice withheld, as it led over such a street",
    "given_back": "Safeguard: drivers given their own route back",
    "held_from_untested_turns": "Safeguard: advice withheld, as it led over an untested turn",
    "distrusted_updates": "Safeguard: updates after predictions kept failing",
    "holding_updates": "Updates that kept to the plan",
}


def closed_loop_blocks(data: RunData) -> list[Block]:
    """Return how well and how quickly each of the closed loop's updates predicted the traffic."""
    by_seed = {
        runs.seed: runs.after.control["updates"]
        for runs in data.run_pairs
        if runs.after.control.get("updates")
    }
    if not by_seed:
        return [absent("The closed loop made no update.")]

    updates = [update for of_seed in by_seed.values() for update in of_seed]
    if all(update["predicted"] is None for update in updates):
        return [
            absent("The closed loop never ran its model, so there is no prediction to check."),
            _updates_table(by_seed),
        ]

    panels = [_error_chart(by_seed, data.periods), _wall_time_chart(updates, data)]
    return [Figure("The closed loop", _caption(updates), panels), _updates_table(by_seed)]


def controller_table(data: RunData) -> Table:
    """Return every count that the controller recorded. One that has no name here comes last, by its key."""
    records = [run.control for run in data.runs["guided"] if run.control]
    recorded = {key for record in records for key, value in record.items() if type(value) is int}
    named = [key for key in _COUNT_NAMES if key in recorded]
    unnamed = sorted(recorded - {*_COUNT_NAMES, "format"})

    names = _COUNT_NAMES if data.strategy else _COUNT_NAMES | _EARLIER_COUNT_NAMES
    rows: list[Row] = []
    for key in named + unnamed:
        name = names.get(key, key.replace("_", " ").capitalize())
        counts = [record.get(key, 0) for record in records]
        rows.append([name, fmean(counts), max(counts)])

    columns = [Column("Count"), Column("Mean", ",.1f"), Column("Most in one run", ",")]
    return Table("controller", "What the controller did", "In the guided scoring runs.", columns, rows)


def _error_chart(by_seed: UpdatesBySeed, periods: Periods) -> Chart:
    lines = []
    for seed, updates in by_seed.items():
        minutes = periods.minutes(floats([update["time"] for update in updates]))
        predicted = floats([update["predicted"] for update in updates])  # None becomes NaN, a gap in the line
        seen = floats([update["vehicles"] for update in updates])
        hover = f"seed {seed}: %{{y}}<extra></extra>"
        lines.append(line("", minutes, predicted - seen, ARM_COLOURS["guided"], width=1, hovertemplate=hover))
    return chart(
        "Error of each prediction", time_axis(periods), axis("Predicted minus seen (vehicles)"), lines
    )


def _wall_time_chart(updates: Sequence[Stored], data: RunData) -> Chart:
    periods = data.periods
    marks = []
    for key, status in _STATUSES.items():
        chosen = [update for update in updates if update["status"] == key]
        if chosen:
            minutes = periods.minutes(floats([update["time"] for update in chosen]))
            seconds = [update["seconds"] for update in chosen]
            name = status.name if data.strategy else _EARLIER_STATUS_NAMES.get(key, status.name)
            marks.append(dots(name, minutes, seconds, status.colour, symbol=status.symbol))
    return chart("Time of each update", time_axis(periods), axis("Wall time (s)"), marks)


def _caption(updates: Sequence[Stored]) -> str:
    checked = [update for update in updates if update["predicted"] is not None]
    error = fmean(abs(update["predicted"] - update["vehicles"]) for update in checked)
    seen = fmean(update["vehicles"] for update in checked)
    slowest = max(update["seconds"] for update in updates)
    return (
        "An update that runs the model predicts the vehicles in the network at the next; a line is a seed. "
        f"The mean error is {error:,.1f} vehicles of {seen:,.0f}. The slowest update took {slowest:.2f} s."
    )


def _updates_table(by_seed: UpdatesBySeed) -> Table:
    rows: list[Row] = []
    for seed, updates in by_seed.items():
        for update in updates:
            rows.append([seed, *(update.get(key) for key in _UPDATE_HEADINGS)])
    return file_only("updates", [Column(heading) for heading in ("Seed", *_UPDATE_HEADINGS.values())], rows)
