"""The commands from end to end: exit statuses, messages, and what they print."""

import importlib.metadata
import json
import os
import subprocess
import sys
from contextlib import suppress

import pytest

COMMAND = [sys.executable, "-m", "sodta_sumo"]
BAD_INPUT = 2  # the exit status
RUN = "run bottleneck.sumocfg"
SWEEP = "sweep bottleneck.sumocfg --out results"


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("run nowhere.sumocfg", ["nowhere.sumocfg"]),
        ("run [bold]x.sumocfg", ["[bold]x.sumocfg"]),
        ("run corridr", ["corridor"]),
        ("rnu", ["'run'"]),
        ("run --complaince 0.3", ["--compliance"]),
        (f"{RUN} --compliance 30", ["--compliance is a share from 0 to 1", "not 30"]),
        (f"{RUN} --compliance 0.3 --compliant-types van", ["only one"]),
        (f"{RUN} --compliant-types vann", ["--compliant-types", "'vann'", "'van'"]),
        (f"{RUN} --compliant-ids none.txt", ["none.txt"]),
        (f"{RUN} --seeds 1,x", ["--seeds", "1,x"]),
        (f"{RUN} --seeds 1,1", ["--seeds takes one or more different"]),
        (f"{RUN} --incident edge=nekc,begin=0,end=60", ["nekc"]),
        (f"{RUN} --avoid nekc", ["--avoid", "nekc"]),
        (f"{RUN} --max-detour 0.5 --memory 0", ["--max-detour must be at least 1", "--memory must be"]),
        (f"{RUN} --plan bottleneck.rou.xml", ["bottleneck.rou.xml"]),
        (f"{RUN} --sumo-home nowhere", ["nowhere", "--sumo-home"]),
        (f"{RUN} --mode open --observe probes", ["--observe", "--mode closed"]),
        (f"{RUN} --settle 2 --day-routes bottleneck.rou.xml", ["--day-routes", "--settle"]),
        (f"{RUN} --day-routes monday.rou.xml", ["monday.rou.xml"]),
        (f"{RUN} --day-routes bottleneck.net.xml", ["bottleneck.net.xml", "no vehicles"]),
        (f"{RUN} --days -1", ["--days takes", "-1"]),
        (f"{RUN} --precision 0", ["--precision takes"]),
        (f"{RUN} --end noon", ["--end", "'noon'"]),
        (f"{SWEEP} --compliance 0.1,2", ["--compliance is a share from 0 to 1"]),
        (f"{SWEEP} --mode half", ["--mode is", "'half'"]),
        (f"{SWEEP} --follow 0.5,x", ["--follow", "0.5,x"]),
        (f"{SWEEP} --scale 1,1", ["--scale takes one or more different"]),
        (f"{SWEEP} --max-sacrifice none,-1", ["--max-sacrifice must be"]),
        (f"{SWEEP} --day-routes monday.rou.xml", ["monday.rou.xml"]),
        ("report nowhere", ["nowhere"]),
        ("solve synthetik --out results", ["synthetic"]),
        ("solve synthetic --time-limit 0 --out results", ["--time-limit must be"]),
    ],
)
def test_bad_input_exits_with_2_names_its_cause_and_writes_nothing(cli, work, line, words):
    outcome = cli(line)

    assert outcome.status == BAD_INPUT
    assert [word for word in words if word not in outcome.messages] == [], outcome.messages
    assert outcome.results == ""
    assert not (work / "results").exists()


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("</routes>", "", []),
        ("direct neck", "direct nekc", ["nekc"]),
        ('to="out"', 'to="oot"', ["oot", "v19"]),
    ],
)
def test_damaged_demand_is_named_by_file_and_id(cli, work, old, new, words):
    routes = work / "bottleneck.rou.xml"
    routes.write_text(routes.read_text().replace(old, new))

    outcome = cli(RUN)

    assert outcome.status == BAD_INPUT
    assert [word for word in [routes.name, *words] if word not in outcome.messages] == [], outcome.messages


def test_ids_of_another_scenario_are_refused(cli, work):
    (work / "ids.txt").write_text("bus.1\n")

    outcome = cli(f"{RUN} --compliant-ids ids.txt")

    assert outcome.status == BAD_INPUT
    assert "--compliant-ids" in outcome.messages
    assert "'bus.1'" in outcome.messages


def test_import_prints_what_it_wrote(cli, work):
    outcome = cli("import bottleneck.sumocfg --scale 0.5 --out imported")

    assert outcome.status == 0
    assert outcome.results.startswith("bottleneck: 6 edges")
    assert " 120 vehicles" in outcome.results
    assert json.loads((work / "imported" / "import.json").read_text())["vehicles"] == 120


def test_an_import_of_counts_points_to_the_table_of_what_was_understood(cli, work):
    (work / "counts.csv").write_text("edge,begin,end,count\nout,0,600,60\n")

    outcome = cli("import bottleneck.net.xml --counts counts.csv --out imported")

    assert "of the counts at 1 site (GEH below 5).\ncounts_read.csv shows the rows" in outcome.results
    assert (work / "imported" / "counts_read.csv").exists()


def test_version_names_sumo_too(cli):
    ours = importlib.metadata.version("sodta-sumo")
    sumo = importlib.metadata.version("eclipse-sumo")

    assert cli("--version") == (0, f"sodta-sumo {ours}, with SUMO {sumo}\n", "")


def test_help_loads_neither_numba_nor_sumo():
    command = [sys.executable, "-X", "importtime", "-m", "sodta_sumo", "run", "--help"]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    loaded = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}

    assert "typer" in loaded
    assert loaded.isdisjoint({"numba", "sumo", "libsumo", "sumolib", "traci", "scipy", "plotly"})
    assert "Examples:" in done.stdout


@pytest.mark.parametrize("command", ["run", "sweep"])
def test_help_opens_with_the_common_flags_and_ends_with_those_for_research(cli, command):
    help_text = cli(f"{command} --help").results

    common, _, rest = help_text.partition("─ Scenario ─")
    _, _, research = rest.partition("─ For research ─")

    assert all(flag in common for flag in ("--out", "--compliance", "--recruit", "--precision"))
    assert all(flag in research for flag in ("--forecast-error", "--memory"))
    assert "╭" not in research  # which would open a further heading


def run_on_a_terminal(command):
    """Return a command's standard output, and what it showed on a terminal that was its standard error."""
    screen, terminal = os.openpty()
    environment = os.environ | {"TERM": "xterm", "COLUMNS": "120"}
    shown = b""
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=terminal, env=environment) as process:
        os.close(terminal)
        with suppress(OSError):  # how Linux ends a pseudo-terminal
            while chunk := os.read(screen, 4096):
                shown += chunk
        results = process.stdout.read()
    os.close(screen)
    return results.decode(), shown.decode()


@pytest.mark.skipif(sys.platform == "win32", reason="needs a pseudo-terminal")
def test_a_terminal_gets_progress_with_the_time_left(bottleneck_config, finished_run, tmp_path):
    flags = ["--plan", finished_run / "plan.json", "--mode=open", "--seeds=1", "--days=0", "--out", tmp_path]

    results, shown = run_on_a_terminal([*COMMAND, "run", bottleneck_config, *flags])

    assert "SUMO run 3/3" in shown
    assert " left" in shown
    assert "One seed gives no interval" in results


def test_a_network_and_counts_give_a_study_in_one_command(cli, work):
    (work / "counts.csv").write_text("edge,begin,end,count\nout,0,600,120\n")
    flags = "--counts counts.csv --seeds 1 --days 0 --planning-runs 2 --mode open --out ../counted"

    first = cli(f"run bottleneck.net.xml {flags}")
    again = cli(f"run bottleneck.net.xml {flags}")

    assert first.status == 0
    summary = json.loads((work.parent / "counted" / "summary.json").read_bytes())
    assert summary["valid"]
    assert summary["counts"]["sites"] == 1
    assert summary["counts"]["geh_below_5"] == 1
    assert summary["vehicles"] >= 120
    assert "GEH" in (work.parent / "counted" / "report.html").read_text(encoding="utf-8")
    assert first.results.splitlines()[0] == summary["answer_sentence"]
    assert again.results == first.results
    assert "already holds this run" in again.messages
    assert "already holds this run" not in first.messages
