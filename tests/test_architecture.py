"""The tour of the code in docs/internals/architecture.md names every folder, and only what exists."""

import re
from pathlib import Path

ROOT = Path(__file__).parents[1]
TOUR = (ROOT / "docs" / "internals" / "architecture.md").read_text(encoding="utf-8")


def test_every_path_in_the_tour_exists():
    paths = re.findall(r"`((?:sodta_sumo|converters|scenarios)/[\w/.]*)`", TOUR)
    missing = [path for path in paths if not (ROOT / path).exists()]

    assert len(paths) > 30  # or else the pattern no longer finds them
    assert missing == []


def test_every_folder_is_in_the_tour():
    packages = ROOT.glob("sodta_sumo/*/__init__.py")
    folders = [package.parent.relative_to(ROOT).as_posix() for package in packages]
    left_out = [folder for folder in folders if f"`{folder}/`" not in TOUR]

    assert "sodta_sumo/study" in folders
    assert left_out == []
