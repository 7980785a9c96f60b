"""Each flag reaches its option, and a flag that was not typed reaches none."""

import ast
from pathlib import Path

import pytest
import typer

import sodta_sumo
from sodta_sumo import Compliance, Limits, ScenarioOptions, SodtaError, SolveOptions, StudyOptions
from sodta_sumo.cli.commands import app
from sodta_sumo.errors import option
from sodta_sumo.study.options import left_to_saved_run

ROOT = Path(__file__).parents[2]


@pytest.fixture
def call_of(cli, monkeypatch):
    """A function that returns the arguments with which a command line calls the API. Nothing is run."""
    calls = []

    def record(*arguments, **keywords):
        calls.append((arguments, keywords))
        raise SodtaError("Recorded.")

    for name in ("run_study", "run_sweep", "solve_model"):
        monkeypatch.setattr(sodta_sumo, name, record)

    def run(line):
        assert cli(line).messages == "Error: Recorded.\n"
        return calls.pop()

    return run


@pytest.fixture
def options_of(call_of):
    """A function that returns the options that `run` or `solve` makes of a command line."""

    def run(line):
        arguments, _ = call_of(line)
        return arguments[-1]

    return run


def test_no_flags_give_the_default_options(options_of):
    assert options_of("run") == StudyOptions()
    assert options_of("solve i210 --out x") == SolveOptions()


@pytest.mark.parametrize(
    ("flags", "expected"),
    [
        ("--seeds '4, 5' --precision 1.5", {"seeds": (4, 5), "precision": 1.5}),
        ("--days 0 --overwrite", {"days": 0, "overwrite": True}),
        ("--day-routes a.xml --day-routes b.xml", {"day_routes": ["a.xml", "b.xml"]}),
        ("--settle 2 --adapt 3 --follow 0.5", {"settle": 2, "adapt": 3, "follow": 0.5}),
        ("--planning-runs 3 --no-adjoint --memory 9", {"planning_runs": 3, "adjoint": False, "memory_mb": 9}),
        ("--max-detour 1.5 --max-sacrifice 0", {"max_detour": 1.5, "max_sacrifice": 0}),
        ("--avoid 'Mill Road,e7' --paths p.xml", {"avoid": ("Mill Road", "e7"), "paths": Path("p.xml")}),
        ("--observe probes --control-period 60", {"observe": "probes", "control_period": 60}),
        ("--forecast-error 0.2 --update-time-limit 5", {"forecast_error": 0.2, "update_time_limit": 5}),
        ("--announce-incidents --mode open --gui", {"announce_incidents": True, "mode": "open", "gui": True}),
        ("--reactive-share 0.1 --cap 0", {"reactive_share": 0.1, "cap": 0}),
        ("--jobs 1 --sumo-home here", {"jobs": 1, "sumo_home": Path("here")}),
        ("--recruit 0.1", {"recruit": 0.1}),
        ("--compliance 0", {"compliance": Compliance(share=0)}),
        ("--compliant-types car,van", {"compliance": Compliance(types=["car", "van"])}),
    ],
)
def test_a_flag_sets_its_option_of_the_study(options_of, flags, expected):
    assert options_of(f"run {flags}") == StudyOptions(**expected)


@pytest.mark.parametrize(
    ("flags", "expected"),
    [
        ("--scale 2 --end 1:00:00", {"scale": 2, "end": 3600}),
        ("--routes a.xml --counts b.csv", {"routes": ["a.xml"], "counts": ["b.csv"]}),
        ("--demand-seed 4 --left-hand", {"demand_seed": 4, "left_hand": True}),
        ("--max-file-mb 5 --max-vehicles 6", {"limits": Limits(max_file_mb=5, max_vehicles=6)}),
    ],
)
def test_a_flag_sets_its_option_of_the_scenario(options_of, flags, expected):
    assert options_of(f"run {flags}").scenario == ScenarioOptions(**expected)


def test_a_flag_sets_its_option_of_the_search(options_of):
    flags = "--control splits --starts 2 --iterations 0 --time-limit 4 --seed 5 --no-bound --jobs 6"
    expected = SolveOptions(
        control="splits", starts=2, iterations=0, time_limit=4, seed=5, bound=False, jobs=6
    )

    assert options_of(f"solve i210 --out x {flags}") == expected


def test_a_saved_plan_supplies_only_what_was_not_typed(options_of):
    untyped = left_to_saved_run(options_of("run --plan plan.json"))
    defaults_typed = "--mode closed --compliance 0.3 --follow 1 --max-detour 2 --observe all --avoid ''"

    assert untyped == left_to_saved_run(StudyOptions(plan=Path("plan.json")))
    assert left_to_saved_run(options_of(f"run --plan plan.json {defaults_typed}")) == {
        "paths",
        "max_sacrifice",
    }


def test_a_sweep_gets_only_the_lists_that_were_typed(call_of):
    _, keywords = call_of("sweep demo --out x --plan plan.json --scale 1,1.5 --max-sacrifice 0,None")

    assert keywords["options"] == StudyOptions(plan=Path("plan.json"))
    assert keywords["compliance"] == (0.1, 0.3, 0.5)
    assert keywords["scales"] == (1, 1.5)
    assert keywords["max_sacrifices"] == (0, None)
    assert keywords.keys().isdisjoint({"modes", "follows"})


def test_a_sweep_of_recruits_has_random_drivers_only_if_they_are_asked_for(call_of):
    _, alone = call_of("sweep demo --out x --recruit 0.05,0.1")
    _, beside = call_of("sweep demo --out x --recruit 0.1 --compliance 0.3")

    assert (alone["compliance"], alone["recruits"]) == ((), (0.05, 0.1))
    assert (beside["compliance"], beside["recruits"]) == ((0.3,), (0.1,))


def options_named_in_errors():
    """Yield the name in each call of `option` that the package makes with a literal."""
    for path in [*ROOT.glob("sodta_sumo/**/*.py"), *ROOT.glob("converters/**/*.py")]:
        for node in ast.walk(ast.parse(path.read_bytes())):
            match node:
                case ast.Call(func=ast.Name(id="option"), args=[ast.Constant(value=name), *_]):
                    yield name


def test_every_option_that_an_error_names_is_a_flag():
    commands = typer.main.get_command(app).commands.values()
    flags = {flag for command in commands for parameter in command.params for flag in parameter.opts}
    named = {SodtaError(option(name)).with_flags() for name in options_named_in_errors()}

    assert "--overwrite" in named
    assert named - flags == set()
