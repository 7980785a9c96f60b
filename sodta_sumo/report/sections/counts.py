"""The traffic counts that the demand was built from, each beside SUMO's count."""

from sodta_sumo.report.data.run_data import RunData
from sodta_sumo.report.render.blocks import Beside, Cell, Column, Figure, Section, Table, Text, absent
from sodta_sumo.report.render.charts import axis, chart, dots, guide
from sodta_sumo.report.render.colours import ARM_COLOURS, REJECTED
from sodta_sumo.report.sections.words import counted

_GOOD_GEH = 5


def counts(data: RunData) -> Section:
    name, title = "counts", "Traffic counts"
    if not (found := data.summary.get("counts")):
        return Section(name, title, [absent("None were given with --counts.")])
    worst_first = sorted(found["rows"], key=lambda row: -row["geh"])
    text = (
        f"The demand was built from counts at {counted(found['sites'], 'site')}. A SUMO run of it meets "
        f"{found['geh_below_5']:.0%} of them. A count is met when GEH, a measure of the gap between "
        f"two hourly flows, is under {_GOOD_GEH}. Counts do not say where trips begin and end, so other "
        "demands would meet them too."
    )
    top = 1.05 * max([1, *(max(row["count"], row["sumo"]) for row in worst_first)])
    traces = [guide("", [0, top], [0, top])]
    for words, met, colour, symbol in (
        ("Met", True, ARM_COLOURS["guided"], "circle"),
        ("Missed", False, REJECTED, "x"),
    ):
        if chosen := [row for row in worst_first if (row["geh"] < _GOOD_GEH) == met]:
            x, y = ([row[key] for row in chosen] for key in ("count", "sumo"))
            traces.append(dots(words, x, y, colour, [str(row["site"]) for row in chosen], symbol=symbol))
    panel = chart("", axis("Counted (vehicles)", 0, top), axis("In SUMO (vehicles)", 0, top), traces, 340)
    columns = [Column("Site"), Column("Street"), Column("When")]
    columns += [Column("Counted", ",.0f"), Column("SUMO", ",.0f"), Column("GEH", ".1f")]
    rows: list[list[Cell]] = [
        [
            row["site"],
            row["street"],
            data.span(row["begin"], row["end"]),
            row["count"],
            row["sumo"],
            row["geh"],
        ]
        for row in worst_first
    ]
    table = Table(
        "counts", "Each site's count beside SUMO's", "The largest gaps come first.", columns, rows, 12
    )
    figure = Figure("All counts", "A point is one site in one interval.", [panel])
    return Section(name, title, [Text(text), Beside(table, figure)])
