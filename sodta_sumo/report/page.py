"""Write report.html, tables/ and maps/ for the folder of a study or of a solved model."""

from pathlib import Path
from typing import Any

from sodta_sumo.files import write_text
from sodta_sumo.output_folder import read_summary
from sodta_sumo.report.data.damage import naming_damage
from sodta_sumo.report.data.diversions import Diversion, find_diversions
from sodta_sumo.report.data.recruits import RecruitedGroup, read_recruits
from sodta_sumo.report.data.run_data import RunData, credit_of, read_run_data
from sodta_sumo.report.data.signs import ReportedSign, read_signs
from sodta_sumo.report.gis.maps import why_no_maps, write_maps, write_recruits_map, write_signs_map
from sodta_sumo.report.render.blocks import Page
from sodta_sumo.report.render.html import render
from sodta_sumo.report.render.tables import write_table, write_tables
from sodta_sumo.report.sections.advice.section import advice_section, advice_table
from sodta_sumo.report.sections.answer.section import answer_section
from sodta_sumo.report.sections.days.section import day_sections
from sodta_sumo.report.sections.details.counts import counts_section
from sodta_sumo.report.sections.details.history import history_section
from sodta_sumo.report.sections.details.learning import learning_section
from sodta_sumo.report.sections.details.plan import plan_section
from sodta_sumo.report.sections.details.prices import prices_section
from sodta_sumo.report.sections.details.provenance import provenance_section
from sodta_sumo.report.sections.details.runs import runs_section
from sodta_sumo.report.sections.drivers.section import drivers_section
from sodta_sumo.report.sections.local_paths import value_without_folders
from sodta_sumo.report.sections.maps.streets import packed_streets
from sodta_sumo.report.sections.model.section import model_section
from sodta_sumo.report.sections.recruits.section import recruit_sections, recruit_table
from sodta_sumo.report.sections.signs.section import signs_section, signs_table
from sodta_sumo.report.sections.solved.section import solved_sections
from sodta_sumo.report.sections.traffic.edge_data import edge_table, write_edge_data
from sodta_sumo.report.sections.traffic.section import traffic_section
from sodta_sumo.report.sections.trouble_spots.section import trouble_spot_sections
from sodta_sumo.report.sections.words import counted, share_in_words

# An invalid study has none of these, even if an earlier report left them in its folder.
_TABLES_OF_SAVINGS = (
    "adaptation",
    "before_after",
    "candidates",
    "detours",
    "distance_co2",
    "gain_split",
    "groups",
    "other_days",
    "prediction",
    "recruit_curve",
    "rounds",
    "seeds",
    "signs_added",
)


def build_report(folder: Path) -> Path:
    """Write the report of a finished study or solved model from its folder, and return the page's path.

    A folder that is unfinished or damaged raises an InputError, and keeps the report that it has.
    """
    summary = read_summary(folder)
    is_solved_model = "initial_cost" in summary
    if is_solved_model:
        _report_solution(folder, summary)
    else:
        _report_study(folder, summary)
    return folder / "report.html"


def _report_study(folder: Path, summary: dict[str, Any]) -> None:
    with naming_damage(folder):
        data = read_run_data(folder, summary)
        diversions = find_diversions(data)
        recruits = read_recruits(folder, data)
        signs = read_signs(folder, data)
        page = _study_page(data, diversions, recruits, signs, why_no_maps(folder))
        html = render(page)

    tables = folder / "tables"
    if not data.valid:
        for name in _TABLES_OF_SAVINGS:
            (tables / f"{name}.csv").unlink(missing_ok=True)
    write_tables(tables, page)

    edges = edge_table(data)
    write_table(tables, edges)
    write_edge_data(tables, data)
    advice = advice_table(data, diversions)
    write_maps(folder, data, diversions, edges, advice)
    if recruits is not None:
        groups = recruit_table(data, recruits)
        write_table(tables, groups)  # even if it has no rows
        write_recruits_map(folder, data, recruits, groups)
    if signs is not None:
        write_table(tables, advice)  # the page has the signs in its place
        messages = signs_table(data, signs)
        write_table(tables, messages)  # even if it has no rows
        write_signs_map(folder, data, signs, messages)
    write_text(folder / "report.html", html)


def _study_page(
    data: RunData,
    diversions: list[Diversion],
    recruits: list[RecruitedGroup] | None,
    signs: list[ReportedSign] | None,
    note_on_maps: str | None,
) -> Page:
    """Return a study's page. The client's questions come first, then the modeller's."""
    summary = data.summary
    vehicles = counted(summary["vehicles"], "vehicle")
    if signs is None:
        what_they_do = "get route advice"
        advice = advice_section(data, diversions)
        planned_and_driven = [plan_section(data, diversions)]
    else:  # the signs' own log tells their detours, where the diversions only compare two runs
        what_they_do = "heed roadside signs"
        advice = signs_section(data, signs)
        planned_and_driven = []
    subtitle = (
        f"{summary['compliant']:,} of {vehicles} ({share_in_words(data.guided_share)}) {what_they_do}. "
        "Measured in the traffic simulator SUMO, with and without guidance."
    )
    return Page(
        title=f"Route guidance for {summary['scenario']}",
        subtitle=subtitle,
        sections=[
            answer_section(data, diversions),
            *trouble_spot_sections(data),
            *recruit_sections(data, recruits),
            advice,
            traffic_section(data),
            *day_sections(data),
            drivers_section(data),
            model_section(data),
        ],
        details=[
            runs_section(data),
            learning_section(data),
            counts_section(data),
            *planned_and_driven,
            prices_section(data),
            history_section(data),
            provenance_section(data, note_on_maps),
        ],
        credit=credit_of(summary),
        streets=packed_streets(data) if data.has_traffic else None,
    )


def _report_solution(folder: Path, summary: dict[str, Any]) -> None:
    with naming_damage(folder):
        title = f"Route guidance in the cell model {value_without_folders(summary['model'])}"
        page = Page(title, summary["description"], solved_sections(folder, summary))
        html = render(page)

    write_tables(folder / "tables", page)
    write_text(folder / "report.html", html)
