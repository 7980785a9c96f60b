"""The manual's examples, run with the bottleneck as `city.sumocfg` and its study as `results/city`."""

import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
import typer
from lxml import etree

import sodta_sumo
from sodta_sumo.cli.commands import app

ROOT = Path(__file__).parents[1]
DOCS = ROOT / "docs"
PAGES = [*sorted(ROOT.glob("*.md")), *sorted(DOCS.rglob("*.md"))]
COMMANDS = typer.main.get_command(app).commands

# A link within the project, such as [words](page.md#heading). Either part of its target may be missing.
LINK = re.compile(r"\]\((?!https?:)(?P<file>[^)#]*)#?(?P<heading>[^)]*)\)")


def text_of(page):
    return page.read_text(encoding="utf-8")


def code_blocks(page, language=r"\w*"):
    return re.findall(rf"^```{language}\n(.*?)^```", text_of(page), re.MULTILINE | re.DOTALL)


def names_in_code(page):
    """Return the whole names and flags that stand between backticks in a page."""
    spans = re.findall(r"`([^`\n]+)`", text_of(page))
    return {name for span in spans for name in re.findall(r"[\w-]+", span)}


def anchors_in(page):
    """Return the anchors of a page's headings, as GitHub makes them."""
    headings = re.findall(r"^#+ (.*)$", text_of(page), re.MULTILINE)
    return [re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings]


@pytest.fixture
def city(bottleneck_config, finished_run, tmp_path):
    """A folder with the files that the examples name."""
    folder = shutil.copytree(bottleneck_config.parent, tmp_path / "city")
    shutil.copy(bottleneck_config, folder / "city.sumocfg")
    shutil.copytree(finished_run, folder / "results" / "city")
    return folder


@pytest.mark.parametrize(
    "example", code_blocks(DOCS / "how-to/traci.md", "python"), ids=["libsumo", "traci", "sumo-gui"]
)
def test_the_controller_joins_a_users_loop(example, city, request):
    environment = request.getfixturevalue("screen") if "sumo-gui" in example else None

    subprocess.run([sys.executable, "-c", example], cwd=city, env=environment, check=True)

    trips = etree.parse(city / "trips.xml")
    study = sodta_sumo.open_run(city / "results" / "city")
    hours = trips.xpath("sum(tripinfo/@duration) + sum(tripinfo/@departDelay)") / 3600
    assert trips.xpath("count(tripinfo)") == study.summary["vehicles"]
    assert hours < 0.85 * study.vehicle_hours["baseline"].min()
    if "libsumo" in example:
        assert hours == pytest.approx(study.vehicle_hours["guided"][0], rel=1e-9)


def test_the_api_page_has_all_that_is_public():
    documented = re.findall(r"^::: sodta_sumo\.(\w+)$", text_of(DOCS / "reference/api.md"), re.MULTILINE)

    assert sorted(documented) == sorted(sodta_sumo.__all__)


def test_the_tutorial_gives_the_command_of_make_demo():
    [command] = re.findall(r"sodta-sumo run demo .*", text_of(ROOT / "Makefile"))

    assert f"{command}\n" in code_blocks(DOCS / "tutorial.md", "sh")


def test_the_saved_plan_example_runs(city):
    [example] = [block for block in code_blocks(DOCS / "reference/cli.md", "sh") if "--plan " in block]
    _, *arguments = shlex.split(example)

    subprocess.run([sys.executable, "-m", "sodta_sumo", *arguments], cwd=city, check=True)

    assert sodta_sumo.open_run(city / "results" / "busier").summary["vehicles"] > 240


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_commands_parse(page):
    code = "".join(code_blocks(page)).replace("\\\n", " ")
    for line in re.findall(r"^ *sodta-sumo ([a-z].*)$", code, re.MULTILINE):
        name, *arguments = shlex.split(line, comments=True)
        COMMANDS[name].make_context(name, arguments)  # raises for an unknown flag or a bad value


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for link in LINK.finditer(text_of(page)):
        target = page.parent / link["file"] if link["file"] else page
        assert target.exists(), link[0]
        if link["heading"]:
            assert link["heading"] in anchors_in(target), link[0]


def test_the_page_on_the_command_line_has_every_flag_and_no_other():
    parameters = [parameter for command in COMMANDS.values() for parameter in command.params]
    spellings = {name for parameter in parameters for name in (*parameter.opts, *parameter.secondary_opts)}
    flags = {name for name in spellings if name.startswith("--")} | {"--help", "--verbose", "--version"}

    on_page = {name for name in names_in_code(DOCS / "reference/cli.md") if name.startswith("--")}

    assert on_page == flags
