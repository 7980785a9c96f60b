"""Write report.html for the folder of a run or of a solved model."""

import html
import json
from pathlib import Path

from sodta_sumo.files import read_json, write_text


def build_report(folder: Path) -> Path:
    summary = json.dumps(read_json(folder / "summary.json"), indent=1, ensure_ascii=False)
    page = folder / "report.html"
    write_text(
        page, f'<!doctype html><meta charset="utf-8"><title>Report</title><pre>{html.escape(summary)}</pre>\n'
    )
    return page
