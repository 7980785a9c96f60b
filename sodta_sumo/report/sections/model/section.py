"""The section that tests the model against SUMO, on runs that calibration never saw."""

from sodta_sumo.report.data.run_data import RunData
from sodta_sumo.report.render.blocks import Block, Section, Text, absent
from sodta_sumo.report.sections.model.corridors import corridor_figures
from sodta_sumo.report.sections.model.criteria import criteria_table
from sodta_sumo.report.sections.model.error_map import model_map
from sodta_sumo.report.sections.model.scatter_plots import flow_figure, trip_time_blocks
from sodta_sumo.report.sections.model.totals import saving_table, under_way_figure
from sodta_sumo.report.sections.model.worst_streets import street_tables


def model_section(data: RunData) -> Section:
    """Return the section on the model. A saved plan's model leaves only the tables."""
    return Section("model", "The model against SUMO", _blocks(data))


def _blocks(data: RunData) -> list[Block]:
    check = data.model_check
    if check is None and not data.summary.get("validation"):
        return [absent("This run holds no model to compare.")]

    blocks: list[Block] = [Text(_introduction(data)), criteria_table(data)]
    has_prediction = data.summary.get("predicted_saving_percent") is not None
    if data.valid and (check or has_prediction):
        blocks.append(saving_table(data))
    blocks += street_tables(data)

    if check is not None:
        blocks += [under_way_figure(data, check), model_map(data, check), flow_figure(data, check)]
        blocks += trip_time_blocks(data, check)
        blocks += corridor_figures(data, check)
    return blocks


def _introduction(data: RunData) -> str:
    words = (
        "The advice is worked out in a fast, coarse model of the traffic, which was calibrated on planning's "
        "SUMO runs. Here it is tested on the scoring runs, which it never saw."
    )
    if data.valid:
        words += " The savings above are SUMO's own, so they stand even where the model fails a test."
    if not data.closed_loop:
        return words

    routes = "today's routes, as no others were planned"
    if data.has_advance_plan:
        routes = "the plan made in advance"
    words += (
        f" The model's guided figures are those of {routes}. In SUMO the closed loop "
        "could change routes as it went, so only the baseline is a like-for-like test."
    )
    if data.summary["incidents"] and not data.summary["options"]["announce_incidents"]:
        words += " The model was calibrated without the incidents."
    return words
