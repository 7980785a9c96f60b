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
SNAPSHOT, FORMAT_1 = STORED / "surface.txt", STORED / "format-1"


def public():
    for name in sodta_sumo.__all__:
        member = getattr(sodta_sumo, name)
        if inspect.ismodule(member):
            yield from ((f"{name}.{inner}", getattr(member, inner)) for inner in member.__all__)
        else:
            yield name, member


def surface():
    """A line for each name, argument and flag. Defaults may be tuned, so only their presence is promised."""
    for name, member in public():
        if inspect.isclass(member) and issubclass(member, Exception):
            yield f"{name}({', '.join(base.__name__ for base in member.__bases__)})"
            continue
        for place, argument in enumerate(inspect.signature(member).parameters.values()):
            how = "keyword" if argument.kind is argument.KEYWORD_ONLY else f"position {place}"
            need = "required" if argument.default is argument.empty else "optional"
            yield f"{name}: {argument.name}, {how}, {need}"
    program = typer.main.get_command(app)
    for name, command in {"": program, **program.commands}.items():
        for option in command.params:
            spelling = "/".join([*option.opts, *option.secondary_opts])
            kind = (
                "switch"
                if getattr(option, "is_flag", False)
                else "required"
                if option.required
                else "optional"
            )
            yield f"{f'sodta-sumo {name}'.strip()}: {spelling}, {kind}"


def test_the_public_surface_is_that_of_the_snapshot():
    assert sorted(surface()) == SNAPSHOT.read_text().splitlines()


def test_all_that_is_public_is_documented():
    # A dataclass without a docstring gets its signature as one.
    bare = [
        name for name, member in public() if (member.__doc__ or "(").startswith(("(", f"{member.__name__}("))
    ]
    assert bare == []


@pytest.fixture
def stored(tmp_path):
    """A copy of the stored model file and run folder. The folder is kept as an archive."""
    folder = shutil.copytree(FORMAT_1, tmp_path / "format-1")
    shutil.unpack_archive(folder / "run.zip", folder / "run")
    return folder


def test_a_run_folder_of_format_1_opens_and_gives_a_report(stored):
    run = sodta_sumo.open_run(stored / "run")
    assert (run.seeds, run.summary["vehicles"]) == ((1, 2), 121)
    assert f"{run.saving_percent:.1f}%" in sodta_sumo.build_report(run.folder).read_text(encoding="utf-8")


@pytest.mark.parametrize("mode", ["open", "closed"])
def test_a_plan_of_format_1_still_guides(stored, bottleneck_config, mode):
    options = StudyOptions(plan=stored / "run" / "plan.json", mode=mode, seeds=[1], days=0)
    assert sodta_sumo.run_study(bottleneck_config, stored / "again", options).saving_percent > 20


@pytest.fixture
def second(tmp_path):
    """A run folder with a plan of format 2, an audit and other days."""
    shutil.unpack_archive(STORED / "format-2" / "run.zip", tmp_path / "run")
    return tmp_path / "run"


def test_a_run_folder_with_other_days_opens_and_gives_a_report(second):
    run = sodta_sumo.open_run(second)
    assert (run.valid, run.summary["other_days"]["days"]) == (True, [1, 2])
    whole = run.hours_on_road["guided"] + run.hours_waiting_to_enter["guided"]
    assert whole == pytest.approx(run.vehicle_hours["guided"])
    page = sodta_sumo.build_report(second).read_text(encoding="utf-8")
    assert f"{run.other_days_saving_percent:.1f}%" in page


@pytest.mark.parametrize("mode", ["open", "closed"])
def test_a_plan_of_format_2_still_guides(second, bottleneck_config, mode):
    assert json.loads((second / "plan.json").read_text())["format"] == 2
    options = StudyOptions(plan=second / "plan.json", mode=mode, seeds=[1], days=0)
    assert sodta_sumo.run_study(bottleneck_config, second.parent / "again", options).saving_percent > 20


def test_a_model_file_of_format_1_opens(stored):
    assert sodta_sumo.models.evaluate(stored / "model.toml").cost == pytest.approx(2 * 3 + 2 * 4)


def test_a_newer_format_is_refused_by_name(stored, bottleneck_config):
    newer = shutil.copytree(stored / "run", stored / "newer")
    for path in (stored / "run" / "summary.json", newer / "plan.json"):
        path.write_text(json.dumps(json.loads(path.read_text()) | {"format": 99}))
    model = stored / "model.toml"
    model.write_text(model.read_text().replace("format = 1", "format = 99"))
    options = StudyOptions(plan=newer / "plan.json")
    for name, attempt in (
        ("summary.json", lambda: sodta_sumo.open_run(stored / "run")),
        ("summary.json", lambda: sodta_sumo.build_report(stored / "run")),
        ("plan.json", lambda: sodta_sumo.run_study(bottleneck_config, stored / "again", options)),
        ("model.toml", lambda: sodta_sumo.models.load_model(model)),
    ):
        with pytest.raises(InputError, match=f"{name}.*format 99"):
            attempt()


if __name__ == "__main__":
    SNAPSHOT.write_text("".join(f"{line}\n" for line in sorted(surface())))
