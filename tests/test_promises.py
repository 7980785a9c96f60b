"""Two promises: the public surface keeps working, and stored files keep opening.

After adding to the surface, `python tests/test_promises.py` renews the snapshot. Never rewrite format-N/.
"""

import inspect
import json
import shutil
from pathlib import Path

import pytest
import typer

import sodta_sumo
from sodta_sumo import InputError, StudyOptions
from sodta_sumo.cli.commands import app

STORED = Path(__file__).parent / "promises"
SNAPSHOT = STORED / "surface.txt"

LEAST_SAVING = 20  # percent, of a plan that sends drivers round the bottleneck
FUTURE_FORMAT = 99


def public_members():
    """Return every public class and function by its name, also those of a public module."""
    members = {}
    for name in sodta_sumo.__all__:
        member = getattr(sodta_sumo, name)
        if inspect.ismodule(member):
            members |= {f"{name}.{inner}": getattr(member, inner) for inner in member.__all__}
        else:
            members[name] = member
    return members


def python_surface():
    """Yield a line for each public exception, and for each argument of all else that is public."""
    for name, member in public_members().items():
        if inspect.isclass(member) and issubclass(member, Exception):
            bases = ", ".join(base.__name__ for base in member.__bases__)
            yield f"{name}({bases})"
            continue

        for place, argument in enumerate(inspect.signature(member).parameters.values()):
            passing = "keyword" if argument.kind is argument.KEYWORD_ONLY else f"position {place}"
            need = "required" if argument.default is argument.empty else "optional"
            yield f"{name}: {argument.name}, {passing}, {need}"


def command_line_surface():
    """Yield a line for each flag and argument of the program and of its commands."""
    program = typer.main.get_command(app)
    commands = {f"sodta-sumo {name}": command for name, command in program.commands.items()}
    commands["sodta-sumo"] = program

    for name, command in commands.items():
        for flag in command.params:
            spelling = "/".join([*flag.opts, *flag.secondary_opts])
            yield f"{name}: {spelling}, {kind_of(flag)}"


def kind_of(flag):
    if getattr(flag, "is_flag", False):
        return "switch"
    return "required" if flag.required else "optional"


def surface():
    """Return the lines of the snapshot. Defaults may be tuned, so only their presence is promised."""
    return sorted([*python_surface(), *command_line_surface()])


def has_own_docstring(member):
    """Return whether a member is documented. A dataclass without a docstring gets its signature as one."""
    return bool(member.__doc__) and not member.__doc__.startswith(("(", f"{member.__name__}("))


def claim_future_format(path):
    content = json.loads(path.read_text(encoding="utf-8"))
    path.write_text(json.dumps(content | {"format": FUTURE_FORMAT}))


def saving_of(plan, mode, config, out):
    """Return what a stored plan saves in SUMO today, in percent."""
    options = StudyOptions(plan=plan, mode=mode, seeds=[1], days=0)
    return sodta_sumo.run_study(config, out, options).saving_percent


@pytest.fixture
def format_1_run(tmp_path):
    """A run folder of the first release."""
    shutil.unpack_archive(STORED / "format-1" / "run.zip", tmp_path / "run")
    return tmp_path / "run"


@pytest.fixture
def format_2_run(tmp_path):
    """A run folder with a plan of format 2, an audit and other days."""
    shutil.unpack_archive(STORED / "format-2" / "run.zip", tmp_path / "run")
    return tmp_path / "run"


def test_the_public_surface_is_that_of_the_snapshot():
    assert surface() == SNAPSHOT.read_text().splitlines()


def test_all_that_is_public_is_documented():
    undocumented = [name for name, member in public_members().items() if not has_own_docstring(member)]
    assert undocumented == []


def test_a_run_folder_of_format_1_opens_and_gives_a_report(format_1_run):
    run = sodta_sumo.open_run(format_1_run)
    page = sodta_sumo.build_report(format_1_run).read_text(encoding="utf-8")

    assert run.seeds == (1, 2)
    assert run.summary["vehicles"] == 121
    assert f"{run.saving_percent:.1f}%" in page


@pytest.mark.parametrize("mode", ["open", "closed"])
def test_a_plan_of_format_1_still_guides(format_1_run, bottleneck_config, mode, tmp_path):
    assert saving_of(format_1_run / "plan.json", mode, bottleneck_config, tmp_path / "again") > LEAST_SAVING


def test_a_run_folder_with_other_days_opens_and_gives_a_report(format_2_run):
    run = sodta_sumo.open_run(format_2_run)
    page = sodta_sumo.build_report(format_2_run).read_text(encoding="utf-8")

    assert run.valid
    assert run.summary["other_days"]["days"] == [1, 2]
    both_parts = run.hours_on_road["guided"] + run.hours_waiting_to_enter["guided"]
    assert both_parts == pytest.approx(run.vehicle_hours["guided"])
    assert f"{run.other_days_saving_percent:.1f}%" in page


@pytest.mark.parametrize("mode", ["open", "closed"])
def test_a_plan_of_format_2_still_guides(format_2_run, bottleneck_config, mode, tmp_path):
    plan = format_2_run / "plan.json"

    assert json.loads(plan.read_text())["format"] == 2
    assert saving_of(plan, mode, bottleneck_config, tmp_path / "again") > LEAST_SAVING


@pytest.mark.parametrize("mode", ["open", "closed"])
def test_a_plan_of_format_3_still_guides_its_recruits(bottleneck_config, mode, tmp_path):
    options = StudyOptions(plan=STORED / "format-3" / "plan.json", mode=mode, seeds=[1], days=0)

    run = sodta_sumo.run_study(bottleneck_config, tmp_path, options)

    assert run.summary["controller"] == {"open": "plan", "closed": "feedback"}[mode]
    assert run.summary["recruiting"]["groups"] == 1
    assert run.saving_percent > LEAST_SAVING


def test_a_model_file_of_format_1_opens():
    evaluation = sodta_sumo.models.evaluate(STORED / "format-1" / "model.toml")
    assert evaluation.cost == pytest.approx(2 * 3 + 2 * 4)


@pytest.mark.parametrize("read", [sodta_sumo.open_run, sodta_sumo.build_report])
def test_a_summary_of_a_newer_format_is_refused_by_name(format_1_run, read):
    claim_future_format(format_1_run / "summary.json")

    with pytest.raises(InputError, match=rf"summary\.json.*format {FUTURE_FORMAT}"):
        read(format_1_run)


def test_a_plan_of_a_newer_format_is_refused_by_name(format_1_run, bottleneck_config, tmp_path):
    plan = format_1_run / "plan.json"
    claim_future_format(plan)

    with pytest.raises(InputError, match=rf"plan\.json.*format {FUTURE_FORMAT}"):
        sodta_sumo.run_study(bottleneck_config, tmp_path / "again", StudyOptions(plan=plan))


def test_a_model_file_of_a_newer_format_is_refused_by_name(tmp_path):
    text = (STORED / "format-1" / "model.toml").read_text()
    model = tmp_path / "model.toml"
    model.write_text(text.replace("format = 1", f"format = {FUTURE_FORMAT}"))

    with pytest.raises(InputError, match=rf"model\.toml.*format {FUTURE_FORMAT}"):
        sodta_sumo.models.load_model(model)


if __name__ == "__main__":
    SNAPSHOT.write_text("".join(f"{line}\n" for line in surface()))
