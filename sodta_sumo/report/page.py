"""Write report.html and tables/ for the folder of a run or of a solved model."""

from pathlib import Path
from typing import Any

from sodta_sumo.errors import InputError
from sodta_sumo.files import read_json, write_text
from sodta_sumo.report.data.damage import naming_damage
from sodta_sumo.report.data.diversions import find_diversions
from sodta_sumo.report.data.run_data import RunData, read_run_data
from sodta_sumo.report.render.blocks import Page
from sodta_sumo.report.render.html import render
from sodta_sumo.report.render.tables import write_table
from sodta_sumo.report.sections.advice import advice
from sodta_sumo.report.sections.agreement import agreement
from sodta_sumo.report.sections.answer import answer
from sodta_sumo.report.sections.counts import counts
from sodta_sumo.report.sections.edge_data import edge_table, write_edge_data
from sodta_sumo.report.sections.fairness import fairness
from sodta_sumo.report.sections.history import history
from sodta_sumo.report.sections.learning import learning
from sodta_sumo.report.sections.plan import the_plan
from sodta_sumo.report.sections.prices import prices
from sodta_sumo.report.sections.provenance import provenance
from sodta_sumo.report.sections.runs import runs
from sodta_sumo.report.sections.solved import solved_sections
from sodta_sumo.report.sections.streetmap import streets, traffic
from sodta_sumo.report.sections.words import counted

# An invalid study has none of these, even if an earlier report left them in its folder.
_TABLES_OF_SAVINGS = (
    *("before_after", "seeds", "other_days", "groups", "detours", "distance_co2"),
    *("prediction", "rounds", "gain_split", "adaptation"),
)


def build_report(folder: Path) -> Path:
    if not (folder / "summary.json").is_file():
        interrupted = (folder / "request.json").exists()
        advice = " Its command was interrupted: the same command goes on from there." if interrupted else ""
        raise InputError(f"{folder}: is not a finished run folder, as it has no summary.json.{advice}")
    summary = read_json(folder / "summary.json")
    report = _report_solution if "initial_cost" in summary else _report_run
    write_text(folder / "report.html", report(folder, summary))
    return folder / "report.html"


def _report_run(folder: Path, summary: dict[str, Any]) -> str:
    with naming_damage(folder):
        data = read_run_data(folder, summary)
        page = _run_page(data)
        text = render(page)
    for name in () if data.valid else _TABLES_OF_SAVINGS:
        (folder / "tables" / f"{name}.csv").unlink(missing_ok=True)
    _write_tables(folder, page)
    write_table(folder / "tables", edge_table(data))
    write_edge_data(folder / "tables", data)
    return text


def _run_page(data: RunData) -> Page:
    """The client's questions come first, then the modeller's."""
    summary = data.summary
    diversions = find_diversions(data)
    subtitle = (
        f"{summary['compliant']:,} of {counted(summary['vehicles'], 'vehicle')} get route advice. "
        f"Measured in {counted(len(summary['seeds']), 'run')} of the traffic simulator SUMO, "
        "with and without guidance."
    )
    return Page(
        f"Route guidance for {summary['scenario']}",
        subtitle,
        [answer(data, diversions), advice(data, diversions), traffic(data), fairness(data), agreement(data)],
        [
            runs(data),
            learning(data),
            counts(data),
            the_plan(data, diversions),
            prices(data),
            history(data),
            provenance(data),
        ],
        data.credit,
        streets(data) if data.driven else None,
    )


def _report_solution(folder: Path, summary: dict[str, Any]) -> str:
    with naming_damage(folder):
        title = f"Route guidance in the cell model {summary['model']}"
        page = Page(title, summary["description"], solved_sections(folder, summary))
        text = render(page)
    _write_tables(folder, page)
    return text


def _write_tables(folder: Path, page: Page) -> None:
    for section in (*page.sections, *page.details):
        for table in section.tables:
            if table.rows:
                write_table(folder / "tables", table)
