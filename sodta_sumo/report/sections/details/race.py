"""Planning's race: the controllers that ran on the same days, and the one that won."""

from sodta_sumo.guidance.plan import Strategy
from sodta_sumo.report.data.run_data import RunData
from sodta_sumo.report.render.blocks import Block, Column, Row, Table

_MEANINGS = {
    Strategy.NOTHING: "Today's routes",
    Strategy.QUICKEST: "The quickest routes at live times, as an ordinary app gives them",
    Strategy.PLAN: "The plan's routes, given at departure",
    Strategy.FEEDBACK: "The cheapest routes at live times and tolls",
    Strategy.SIGNS: "The detours that roadside signs show",
}
_COLUMNS = (
    Column("Candidate"),
    Column("Drivers get"),
    Column("Runs", "d"),
    Column("Saving in the race (%)", ".1f"),
    Column("Result"),
)


def race_blocks(data: RunData) -> list[Block]:
    """Return the table of the candidates. A saved plan, an invalid study and an older summary have none."""
    candidates = data.summary.get("candidates")
    if not candidates or not data.valid:
        return []

    winner = data.strategy
    if data.plan.signs is not None:  # signs without a schedule are on standby, and have won nothing
        winner = data.plan.open_strategy

    rows: list[Row] = []
    for candidate in candidates:
        name = candidate["name"]
        result = "won" if name == winner else "lost"
        rows.append([name, _MEANINGS[name], candidate["runs"], candidate["saving_percent"], result])

    caption = (
        "Each saving is against the first row, on days that did not shape the plan. A clear loser drops out "
        "early, and the simpler candidate wins a tie. Only the scoring runs measure the winner's saving."
    )
    return [Table("candidates", "The race", caption, _COLUMNS, rows)]
