"""A real Chromium, and a run folder whose names would do harm if they were not kept as text."""

import csv
import json
import shutil
from contextlib import ExitStack

import pytest
from lxml import etree, html
from playwright.sync_api import sync_playwright

from sodta_sumo import Compliance, Incident, ScenarioOptions, StudyOptions, build_report, run_study

NAMES = {
    "in": "</script><script>window.harmed=1</script>",
    "direct": "<img src=x onerror=window.harmed=1>",
    "neck": '<a href="#x">Neck</a> & {{ 7*7 }}',
    "=up": '=HYPERLINK("#x","Up")',
    "down": "<b>Große Straße</b>",
}
BUSES = """<routes>
  <vType id="bus" vClass="bus"/>
  <flow id="bus" type="bus" begin="0" end="600" number="3">
    <route edges="in direct neck out"/><stop lane="out_0" endPos="200" duration="200" parking="true"/>
  </flow>
</routes>"""


@pytest.fixture(scope="session")
def street_names():
    return NAMES


@pytest.fixture(scope="session")
def awkward_run(bottleneck_config, tmp_path_factory):
    """The bottleneck with those names, buses and an incident, in the closed loop, on one seed."""
    folder = shutil.copytree(bottleneck_config.parent, tmp_path_factory.mktemp("awkward") / "scenario")
    path = folder / "bottleneck.net.xml"
    network = etree.fromstring(path.read_bytes().replace(b'"up"', b'"=up"').replace(b'"up_0', b'"=up_0'))
    for edge, name in NAMES.items():
        network.find(f"edge[@id='{edge}']").set("name", name)
    path.write_bytes(etree.tostring(network))
    (folder / "buses.rou.xml").write_text(BUSES)
    config = folder / "a&amp;b.sumocfg"
    config.write_text(bottleneck_config.read_text().replace(".rou.xml", ".rou.xml,buses.rou.xml"))
    scenario = ScenarioOptions(incidents=(Incident("neck", 120, 300, speed=3.0),))
    options = StudyOptions(
        compliance=Compliance(share=0.3),
        mode="closed",
        seeds=(1,),
        planning_runs=3,
        days=0,
        scenario=scenario,
        jobs=1,
    )
    return run_study(config, folder.parent / "run", options, command="echo '<i>repeat</i>'").folder


@pytest.fixture
def amended(finished_run, tmp_path):
    """A function that copies the finished run, sets keys of its summary, and writes its report again."""

    def amend(**keys):
        folder = shutil.copytree(finished_run, tmp_path / "amended", dirs_exist_ok=True)
        summary = json.loads((folder / "summary.json").read_bytes()) | keys
        (folder / "summary.json").write_text(json.dumps(summary))
        return build_report(folder).parent

    return amend


@pytest.fixture(scope="session")
def text_of():
    """A function that gives the words of a folder's page, or of its element with an id."""

    def read(folder, name=None):
        page = html.fromstring((folder / "report.html").read_bytes())
        element = page.get_element_by_id(name) if name else page.body
        return " ".join(" ".join(element.xpath(".//text()[not(parent::script)]")).split())

    return read


@pytest.fixture(scope="session")
def rows_of():
    """A function that reads one of a folder's tables."""

    def read(folder, name):
        with (folder / "tables" / f"{name}.csv").open(encoding="utf-8-sig", newline="") as file:
            return list(csv.DictReader(file))

    return read


@pytest.fixture(scope="module")
def chromium():
    program = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
    if program is None:
        pytest.skip("Chromium is not installed; make test installs it")
    quiet = ["--disable-background-networking", "--disable-component-update", "--disable-quic"]
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program, args=quiet)


@pytest.fixture
def visit(chromium):
    """A function that opens a folder's report. Any script error or request then fails the test."""
    faults = []

    def open_report(folder, width=1280, height=720):
        address = (folder / "report.html").as_uri()
        page = pages.enter_context(
            chromium.new_page(viewport={"width": width, "height": height}, offline=True)
        )
        page.set_default_timeout(120_000)  # only ends a hang
        page.on("pageerror", lambda error: faults.append(error.message))
        page.on(
            "console", lambda message: message.type in ("error", "warning") and faults.append(message.text)
        )
        page.on("request", lambda r: r.url.startswith((address, "data:", "blob:")) or faults.append(r.url))
        page.goto(address)
        page.wait_for_selector("body[data-drawn]")
        return page

    with ExitStack() as pages:
        yield open_report
    assert faults == []
