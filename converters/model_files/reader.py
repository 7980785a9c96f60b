"""Read a model from a TOML file, or by the name of a built-in one."""

import tomllib
from pathlib import Path

from sodta_sumo import scenarios
from sodta_sumo.converters.files.text import read_text
from sodta_sumo.converters.model_files.checks import checked
from sodta_sumo.converters.model_files.fields import hint, typed
from sodta_sumo.converters.model_files.parts import Model
from sodta_sumo.errors import InputError
from sodta_sumo.files import FORMAT, check_format

BUILT_IN = {path.stem: path for path in sorted(Path(scenarios.__file__).with_name("models").glob("*.toml"))}


def load_model(source: str | Path) -> Model:
    """Read and check a model.

    Args:
        source: A TOML file, or "synthetic", "synthetic-incident" or "i210".

    Raises:
        InputError: The model is at fault. The message lists each fault with its key.
    """
    path = BUILT_IN.get(source, Path(source)) if isinstance(source, str) else source
    if not path.exists() and not path.suffix:
        known = ", ".join(BUILT_IN)
        raise InputError(f"{path}: is no file, and no built-in model ({known}).{hint(path.name, BUILT_IN)}")
    try:
        content = tomllib.loads(read_text(path))
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise InputError(f"{path}: is not a TOML model file ({error}).") from error
    number = content.pop("format", None)
    if type(number) is not int or number < 1:
        raise InputError(f"{path}: must begin with the line `format = {FORMAT}`.")
    check_format(path, number)
    return checked(typed({"name": path.stem, **content}, str(path)), str(path))
