"""Write report.html and tables/ for the folder of a run or of a solved model."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from lxml import etree

from sodta_sumo.errors import InputError
from sodta_sumo.files import read_json, write_text
from sodta_sumo.report.data.run_data import read_evidence
from sodta_sumo.report.render.blocks import Section, Table
from sodta_sumo.report.render.html import render
from sodta_sumo.report.render.tables import write_table
from sodta_sumo.report.sections.agreement import agreement
from sodta_sumo.report.sections.answer import answer
from sodta_sumo.report.sections.diversions import the_plan
from sodta_sumo.report.sections.edge_data import edge_table, write_edge_data
from sodta_sumo.report.sections.fairness import fairness
from sodta_sumo.report.sections.history import history
from sodta_sumo.report.sections.provenance import provenance
from sodta_sumo.report.sections.solved import solved_sections
from sodta_sumo.report.sections.streetmap import street_map

_READING_ORDER = (answer, street_map, agreement, fairness, the_plan, history, provenance)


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
    with _blaming(folder):
        data = read_evidence(folder, summary)
        sections = [section(data) for section in _READING_ORDER]
        seeds = len(summary["seeds"])
        subtitle = (
            f"{summary['vehicles']:,} vehicles, of which {summary['compliant']:,} comply · "
            f"{summary['mode']} loop · scored in SUMO on {seeds} seed{'s' * (seeds != 1)}"
        )
        page = render(f"Route guidance for {summary['scenario']}", subtitle, sections)
    _write_tables(folder, sections)
    write_table(folder / "tables", edge_table(data))
    write_edge_data(folder / "tables", data)
    return page


def _report_solution(folder: Path, summary: dict[str, Any]) -> str:
    with _blaming(folder):
        sections = solved_sections(folder, summary)
        page = render(
            f"Route guidance in the cell model {summary['model']}", summary["description"], sections
        )
    _write_tables(folder, sections)
    return page


def _write_tables(folder: Path, sections: Sequence[Section]) -> None:
    for block in (block for section in sections for block in section.blocks):
        if isinstance(block, Table) and block.rows:
            write_table(folder / "tables", block)


@contextmanager
def _blaming(folder: Path) -> Iterator[None]:
    """A folder that was copied in part, or edited, is bad input."""
    try:
        yield
    except InputError:
        raise
    except OSError as error:
        raise InputError(f"{folder}: the report needs a file that it cannot read: {error}") from error
    except etree.XMLSyntaxError as error:
        raise InputError(f"{error.filename}: is damaged or cut short ({error.msg}).") from error
    except (LookupError, TypeError, ValueError) as error:
        raise InputError(
            f"{folder}: its files are damaged, or do not belong together ({error!r})."
        ) from error
