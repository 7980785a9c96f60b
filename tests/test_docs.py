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
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
COMMANDS = typer.main.get_command(app).commands


def text(page):
    return (ROOT / "docs" / page).read_text(encoding="utf-8")


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", text(page), re.MULTILINE | re.DOTALL)


@pytest.fixture
def city(bottleneck_config, finished_run, tmp_path):
    folder = shutil.copytree(bottleneck_config.parent, tmp_path / "city")
    shutil.copy(bottleneck_config, folder / "city.sumocfg")
    shutil.copytree(finished_run, folder / "results" / "city")
    return folder


@pytest.mark.parametrize("example", blocks("traci.md", "python"), ids=["libsumo", "traci", "sumo-gui"])
def test_the_controller_joins_a_users_loop(example, city, request):
    environment = request.getfixturevalue("screen") if "sumo-gui" in example else None
    subprocess.run([sys.executable, "-c", example], cwd=city, env=environment, check=True)
    hours = (
        etree.parse(city / "trips.xml").xpath("sum(tripinfo/@duration) + sum(tripinfo/@departDelay)") / 3600
    )
    study = sodta_sumo.open_run(city / "results" / "city").vehicle_hours
    assert hours < 0.85 * study["baseline"].min()
    if "libsumo" in example:
        assert hours == pytest.approx(study["guided"][0], rel=1e-9)


def test_the_api_page_runs_and_names_all_that_is_public(city):
    shutil.rmtree(city / "results")
    subprocess.run([sys.executable, "-c", "\n".join(blocks("api.md", "python"))], cwd=city, check=True)
    assert [name for name in sodta_sumo.__all__ if f"`{name}" not in text("api.md")] == []


def test_the_saved_plan_example_runs(city):
    [example] = [block for block in blocks("cli.md", "sh") if "--plan " in block]
    subprocess.run([sys.executable, "-m", "sodta_sumo", *shlex.split(example)[1:]], cwd=city, check=True)
    assert sodta_sumo.open_run(city / "results" / "busier").summary["vehicles"] > 240


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_commands_parse_and_links_lead_somewhere(page):
    content = text(page)
    code = "".join(blocks(page, r"\w*")).replace("\\\n", " ")
    for line in re.findall(r"^ *sodta-sumo ([a-z].*)$", code, re.MULTILINE):
        name, *arguments = shlex.split(line, comments=True)
        COMMANDS[name].make_context(name, arguments)
    for target, heading in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", content):
        path = page.parent / target if target else page
        assert path.exists(), target
        if heading:
            titles = re.findall(r"^#+ (.*)$", text(path), re.MULTILINE)
            assert heading in [re.sub(r"[^\w -]", "", title).lower().replace(" ", "-") for title in titles]


def test_every_flag_is_in_the_manual():
    manual = text("cli.md") + text("sweeps.md")
    flags = {flag for command in COMMANDS.values() for option in command.params for flag in option.opts}
    assert [flag for flag in sorted(flags) if flag.startswith("--") and f"`{flag}" not in manual] == []
