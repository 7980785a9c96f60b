"""The page of a sweep: the saving against compliance, with the selfish arm beside it."""

import html
import json
from pathlib import Path

from sodta_sumo.files import read_json, write_text


def build_sweep_page(folder: Path) -> Path:
    write_text(
        folder / "report.html", f"<pre>{html.escape(json.dumps(read_json(folder / 'sweep.json')))}</pre>"
    )
    return folder / "report.html"
