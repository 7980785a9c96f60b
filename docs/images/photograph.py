"""Take the README's picture of a report, with the `chromium` on the PATH. It needs the `test` extra.

make demo
python docs/images/photograph.py results/demo
"""

import shutil
import sys
from pathlib import Path

from playwright.sync_api import sync_playwright

PICTURE = Path(__file__).with_name("report.png")
WINDOW = {"width": 1200, "height": 1384}  # pixels; enough for the answer and the map of the advice


def main(run_folder: str) -> None:
    report = Path(run_folder, "report.html").resolve()
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        page = browser.new_page(viewport=WINDOW)
        page.goto(report.as_uri())
        page.wait_for_selector("body[data-drawn]")
        page.screenshot(path=PICTURE)


if __name__ == "__main__":
    main(*sys.argv[1:])
