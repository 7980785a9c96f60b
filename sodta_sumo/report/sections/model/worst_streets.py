"""The streets on which the model is most wrong. A street is a stretch of the model: a chain of edges."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from sodta_sumo.geh import geh
from sodta_sumo.geometry.geometry import Geometry
from sodta_sumo.report.data.arms import BEFORE_AND_AFTER
from sodta_sumo.report.data.model_check import SOURCES, STAGES, ModelCheck
from sodta_sumo.report.data.run_data import RunData, Stored
from sodta_sumo.report.render.blocks import Column, Row, Table

_LISTED = 10
_UNUSED = 1e-3  # a stretch with less flow in SUMO, and less time in the model, has no row
_TITLE = "The streets that the model gets most wrong"
_ERROR_COLUMNS = (
    Column("Edges"),
    Column("Street"),
    Column("Arm"),
    Column("SUMO (vehicle-hours)", ",.1f"),
    Column("Model before (vehicle-hours)", ",.1f"),
    Column("Model after (vehicle-hours)", ",.1f"),
    Column("SUMO (vehicles/h)", ",.0f"),
    Column("GEH before", ".1f"),
    Column("GEH after", ".1f"),
)


class _Error(NamedTuple):
    hours: float  # by which the calibrated model misses SUMO
    row: Row


def street_tables(data: RunData) -> Iterator[Table]:
    """Yield the study's list of worst streets, and all errors as a file.

    An older summary has no such list, so the largest errors are shown instead.
    """
    validation = data.summary.get("validation")
    if validation:
        yield _worst_streets(validation["worst_streets"])
    if data.model_check:
        yield _all_errors(data.geometry, data.model_check, rows_shown=0 if validation else _LISTED)


def _worst_streets(streets: Sequence[Stored]) -> Table:
    if not all("edges" in street for street in streets):
        return _worst_streets_with_waiting(streets)

    columns = {
        "street": Column("Street"),
        "edges": Column("Edges"),
        "arm": Column("Arm"),
        "model_hours": Column("Model (vehicle-hours)", ",.1f"),
        "sumo_hours": Column("SUMO (vehicle-hours)", ",.1f"),
        "model_waiting_hours": Column("Model, waiting to enter (vehicle-hours)", ",.1f"),
        "sumo_waiting_hours": Column("SUMO, waiting to enter (vehicle-hours)", ",.1f"),
        "cause": Column("Likely cause"),
    }
    listed = [{**street, "edges": " ".join(street["edges"])} for street in streets]
    rows = [[street[key] for key in columns] for street in listed]
    caption = (
        "The time spent on all of a row's edges together, up to the far side of the last junction. "
        "Beside it is the wait to enter the network there."
    )
    return Table("worst_streets", _TITLE, caption, list(columns.values()), rows)


def _worst_streets_with_waiting(streets: Sequence[Stored]) -> Table:
    """Return the list of an older summary, which adds the wait to enter and names only a stretch's end."""
    columns = {
        "street": Column("Street"),
        "edge": Column("Last edge"),
        "arm": Column("Arm"),
        "model_hours": Column("Model, with waiting (vehicle-hours)", ",.1f"),
        "sumo_hours": Column("SUMO, with waiting (vehicle-hours)", ",.1f"),
        "cause": Column("Likely cause"),
    }
    rows = [[street[key] for key in columns] for street in streets]
    caption = (
        "The time spent on the whole stretch of road up to that edge, and waiting to enter the network there."
    )
    return Table("worst_streets", _TITLE, caption, list(columns.values()), rows)


def _all_errors(geometry: Geometry, check: ModelCheck, rows_shown: int) -> Table:
    errors = [error for arm in BEFORE_AND_AFTER for error in _errors(geometry, check, arm)]
    rows = [error.row for error in sorted(errors, key=lambda error: -error.hours)]
    caption = "By the error in the time spent on a row's edges. Before and after refer to calibration."
    return Table("model_edges", "Where they disagree most", caption, _ERROR_COLUMNS, rows, rows_shown)


def _errors(geometry: Geometry, check: ModelCheck, arm: str) -> Iterator[_Error]:
    hours = {source: check.by_stretch(check.edge_hours(arm, source)) for source in SOURCES}
    flows = check.hourly_flow(arm, "sumo")
    flow_errors = {stage: geh(check.hourly_flow(arm, stage), flows) for stage in STAGES}

    for stretch, edges in enumerate(check.stretches):
        last = edges[-1]  # all edges of a stretch have the same flow
        if flows[last] + hours["calibrated"][stretch] > _UNUSED:
            row = [
                " ".join(geometry.ids[edge] for edge in edges),
                geometry.name(geometry.longest(edges)),
                arm,
                *(hours[source][stretch] for source in SOURCES),
                flows[last],
                *(flow_errors[stage][last] for stage in STAGES),
            ]
            yield _Error(abs(hours["calibrated"][stretch] - hours["sumo"][stretch]), row)
