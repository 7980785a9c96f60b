"""Model files: the manual's examples, and what each mistake is told."""

import re
from pathlib import Path

import pytest

from sodta_sumo import InputError
from sodta_sumo.converters.model_files.reader import BUILT_IN
from sodta_sumo.models import evaluate, load_model

MANUAL = Path(__file__).parents[3] / "docs" / "reference" / "model-files.md"


def edited(tmp_path, old, new, name="synthetic-incident"):
    """Write a copy of a built-in model with the first `old` text replaced by `new`, and return its path."""
    text = BUILT_IN[name].read_text(encoding="utf-8")
    assert old in text
    path = tmp_path / "mine.toml"
    path.write_text(text.replace(old, new, 1), encoding="utf-8")
    return path


def refusal(path):
    """Return the message with which a model file is refused, which must begin with its path."""
    with pytest.raises(InputError) as raised:
        evaluate(path)
    assert str(raised.value).startswith(str(path))
    return str(raised.value)


@pytest.mark.parametrize(
    ("old", "new", "told"),
    [
        ("format = 1", "", "must begin with the line `format = 1`"),
        ("format = 1", "format = 2", "is of format 2"),
        ("step = 1", "step = ", "not a TOML model file"),
        ("step = 1", "", "step: is missing"),
        ("step = 1", "step = nan", "step: must be a finite number"),
        ("step = 1", "step = true", "step: must be a valid number"),
        ("step = 1", "stepp = 1", "stepp: is not a known key. Did you mean 'step'?"),
        ("capacity = 6", "capasity = 6", "cells.3.capasity: is not a known key. Did you mean 'capacity'?"),
        ("capacity = 6", "capacity = -6", "cells.3.capacity: must be greater"),
        ("limits =", "limit =", "incidents[1].limit: is not a known key"),
        ('"inflow"', '"in"', "incidents[1].limits: must be 'both', 'inflow' or 'outflow'"),
        ('cell = "4"', "cell = 4", "incidents[1].cell: must be text, in quotes"),
        ('cell = "4"', 'cell = "44"', "incidents[1]: there is no cell '44'"),
        ("end = 4", "end = 2", "must end after it begins"),
        ('incoming = ["7"]', 'incoming = "7"', "junctions[5].incoming: must be a list"),
        ('incoming = ["7"]', 'incoming = ["10"]', "there is no cell or origin '10'"),
        ('incoming = ["7"]', 'incoming = ["7", "3"]', "All the ways out of '3'"),
        ('{ incoming = ["7"], outgoing = ["8"] },', "", "leads from '7' to a sink"),
        ("[0.5, 0.5]", "[1]", "junctions[4].priorities: needs one weight for each"),
        ("10 = {}", "10 = {}\n9 = {}", "'9' names more than one"),
        ("1 = {}", "1 = { fifo = true, capacity = 3 }", "origins.1: a FIFO origin"),
        ("[0, 8]", "[0, -8]", "pairs.all.flow: must be a number, or rows of [time, value]"),
        ("[0, 8]", "8", "pairs.all.flow: must be a number, or rows of [time, value]"),
        ("[0, 8]", "[5, 8]", "pairs.all.flow: the times must begin at 0 and rise"),
        ("[0, 0.75]", "[0, 0.5]", "must sum to 1, but sum to 0.75 from 0 s"),
        ("usual.R3", "usual.R4", "there is no path 'R4'"),
        ('"3", "4", "9"', '"3", "9"', "paths.R1: nothing joins '3' to '9'"),
        ('R1 = ["1", ', "R1 = [", "must lead from an origin to a sink"),
        ("jam_density = 12", "jam_density = 12, initial.R3 = 1", "the path 'R3' does not pass"),
        ("jam_density = 12", "jam_density = 12, initial.R1 = 13", "13 vehicles/m do not fit"),
        ("jam_density = 12", "jam_density = 12, initial.background = 1", "needs the ratios from '3' to 4, 6"),
        ("duration = 20", "duration = 1e9", "would not fit in memory"),
    ],
)
def test_a_mistake_is_named(tmp_path, old, new, told):
    assert told in refusal(edited(tmp_path, old, new))


def test_a_split_names_only_ways_out(tmp_path):
    assert "no way out to 'f5'" in refusal(edited(tmp_path, "{ f3 = 1 }", "{ f5 = 1 }", "i210"))


@pytest.mark.parametrize("key", ["speed", "wave_speed"])
def test_a_broken_cfl_condition_names_the_cell_and_a_step_that_works(tmp_path, key):
    path = edited(tmp_path, f", {key} = 1,", f", {key} = 1.5,")
    assert re.search(rf"cells\.2: .*CFL.* its {key} .* step of 0\.666 s", refusal(path))
    path.write_text(path.read_text().replace("step = 1", "step = 0.666"))
    assert evaluate(path).cost > 0


def test_a_missing_file_or_a_misspelt_name(tmp_path):
    assert "no such file" in refusal(tmp_path / "absent.toml")
    with pytest.raises(InputError, match="Did you mean 'synthetic'"):
        load_model("synthetc")


def test_a_file_saved_by_a_windows_editor(tmp_path):
    path = tmp_path / "Straße.toml"
    path.write_text(BUILT_IN["synthetic-incident"].read_text(), encoding="utf-16", newline="\r\n")
    assert load_model(path).name == "Straße"
    assert evaluate(path).cost == pytest.approx(244)


def test_the_manuals_file_and_its_python_are_the_same_model(tmp_path, monkeypatch):
    blocks = re.findall(r"^```(toml|python)\n(.*?)^```", MANUAL.read_text("utf-8"), re.MULTILINE | re.DOTALL)
    toml_blocks = [code for language, code in blocks if language == "toml"]
    python_blocks = [code for language, code in blocks if language == "python"]
    monkeypatch.chdir(tmp_path)
    Path("bypass.toml").write_text(toml_blocks[0])

    names = {}
    exec("\n".join(python_blocks), names)
    assert names["model"] == load_model("bypass.toml")
    assert names["solution"].cost < 0.9 * names["solution"].initial_cost
