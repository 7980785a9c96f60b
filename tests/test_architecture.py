"""The tour of the code names only what exists."""

import re
from pathlib import Path

ROOT = Path(__file__).parents[1]
TOUR = (ROOT / "docs" / "architecture.md").read_text(encoding="utf-8")


def test_every_path_in_the_tour_exists():
    paths = re.findall(r"`((?:sodta_sumo|converters|scenarios)/[\w/.]*)`", TOUR)
    assert len(paths) > 30
    assert [path for path in paths if not (ROOT / path).exists()] == []


def test_every_folder_is_in_the_tour():
    folders = [init.parent.name for init in ROOT.glob("sodta_sumo/*/__init__.py")]
    assert [name for name in folders if f"`sodta_sumo/{name}/`" not in TOUR] == []
