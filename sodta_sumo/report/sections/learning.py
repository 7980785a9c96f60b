"""Drivers who learn: the days before guidance (--settle), and the days after it began (--adapt)."""

from collections.abc import Mapping
from typing import Any

from sodta_sumo.report.data.run_data import RunData
from sodta_sumo.report.render.blocks import Block, Cell, Column, Figure, Section, Table, Text, absent
from sodta_sumo.report.render.charts import Axis, axis, chart, line
from sodta_sumo.report.render.colours import ARM_COLOURS
from sodta_sumo.report.sections.words import counted, hours_saved, saved_or_lost, with_caution

_MARKED: dict[str, Any] = {"mode": "lines+markers"}


def learning(data: RunData) -> Section:
    summary, blocks = data.summary, list[Block]()
    if settling := summary.get("settling"):
        if data.valid:
            blocks += _split(summary, settling)
        blocks += _settling(settling)
    if adapted := data.result("after_adaptation"):
        blocks += _adapting(summary, adapted)
    elif summary.get("after_adaptation"):
        blocks.append(absent("The runs after adaptation cannot be compared, so their saving is not shown."))
    nothing = absent("Not tried. --settle and --adapt show whether the saving survives them.")
    return Section("learning", "Drivers who learn", blocks or [nothing])


def _days(count: int) -> Axis:
    return axis("Day", -0.3, count - 0.7, dtick=count // 12 + 1)


def _split(summary: Mapping[str, Any], settling: Mapping[str, Any]) -> list[Block]:
    """The gain in two parts, both as a share of the scenario as it was given, so that they add up."""
    given, alone = settling["vehicle_hours"][0], settling["found_alone_percent"]
    together = summary["saving_percent"]["mean"] * (1 - alone / 100)
    parts = {"What drivers find alone": alone, "What needs cooperation": together, "Both": alone + together}
    rows: list[list[Cell]] = [[part, given * share / 100, share] for part, share in parts.items()]
    text = (
        f"Against the scenario as it was given, drivers who learnt for themselves {saved_or_lost(alone)}, "
        f"and guidance then {saved_or_lost(together)}. "
        "Every other saving on this page is measured against the drivers who have learnt."
    )
    columns = [
        Column("Part"),
        Column("Saved (vehicle-hours)", ",.1f"),
        Column("Of the scenario as given (%)", ".1f"),
    ]
    return [Text(text), Table("gain_split", "Alone and together", "", columns, rows)]


def _settling(settling: Mapping[str, Any]) -> list[Block]:
    hours, colour = settling["vehicle_hours"], ARM_COLOURS["baseline"]
    gaps, days = [100 * gap for gap in settling["relative_gap"]], range(len(hours))
    total = axis("Vehicle-hours", rangemode="normal")
    panels = [
        chart("Relative gap", _days(len(hours)), axis("Gap (%)"), [line("", days, gaps, colour, **_MARKED)]),
        chart("Time in traffic", _days(len(hours)), total, [line("", days, hours, colour, **_MARKED)]),
    ]
    caption = (
        "Day 0 is the scenario as it was given. The relative gap is the share of time that drivers could "
        f"still save by each taking their own best route. It went from {gaps[0]:.1f}% "
        f"to {gaps[settling['day']]:.1f}% on day {settling['day']}, whose routes are the baseline."
    )
    columns = [Column("Day"), Column("Vehicle-hours"), Column("Relative gap (%)")]
    table = Table("settling", "", "", columns, list(zip(days, hours, gaps, strict=True)), shown=0)
    return [Figure("Before guidance: drivers learn their routes", caption, panels), table]


def _adapting(summary: Mapping[str, Any], adapted: Mapping[str, Any]) -> list[Block]:
    by_day, arms = adapted["by_day"], ("baseline", "guided")
    days = range(len(by_day["saving_percent"]))
    saving = line("", days, by_day["saving_percent"], ARM_COLOURS["guided"], **_MARKED)
    totals = [line(arm.capitalize(), days, by_day[arm], ARM_COLOURS[arm], **_MARKED) for arm in arms]
    panels = [
        chart("Saving", _days(len(days)), axis("Saving (%)"), [saving]),
        chart("Time in traffic", _days(len(days)), axis("Vehicle-hours", rangemode="normal"), totals),
    ]
    caption = (
        f"At first guidance {saved_or_lost(summary['saving_percent']['mean'])}. After "
        f"{counted(days[-1], 'day')} it {with_caution(adapted['saving_percent'])}. "
        "The baseline's drivers learn for as many days."
    )
    caption += "".join(f" {part}: {hours}." for part, hours in hours_saved(adapted).items())
    columns = [
        Column("Day"),
        *(Column(f"{arm.capitalize()} (vehicle-hours)") for arm in arms),
        Column("Saving (%)"),
    ]
    rows = list(zip(days, *(by_day[key] for key in (*arms, "saving_percent")), strict=True))
    table = Table("adaptation", "", "", columns, rows, shown=0)
    return [Figure("After guidance begins: the other drivers adapt", caption, panels), table]
