"""The errors that users see. Each message stands alone, without a traceback.

A message names an option through `option`, so that every reader gets the spelling that he or she typed:

    error = InputError(f"{option('max_detour')} must be at least 1.")
    str(error)           # "max_detour must be at least 1."
    error.with_flags()   # "--max-detour must be at least 1."
"""

import re

# The flags that are not simply their Python name with dashes.
_IRREGULAR_FLAGS = {
    "Compliance.share": "--compliance",
    "Compliance.types": "--compliant-types",
    "Compliance.ids": "--compliant-ids",
    "incidents": "--incident",
    "memory_mb": "--memory",
    # A sweep takes a list of each of these.
    "modes": "--mode",
    "recruits": "--recruit",
    "scales": "--scale",
    "follows": "--follow",
    "max_sacrifices": "--max-sacrifice",
}

# No path, argument or XML file can hold a NUL, so the user's own text is never taken for a mark.
_MARK = "\0option\0{python}\0{flag}\0"
_MARK_PATTERN = re.compile(_MARK.format(python="(?P<python>[^\0]*)", flag="(?P<flag>[^\0]*)"))


def option(name: str, value: object = None) -> str:
    """Return a mark that stands for an option in the message of a `SodtaError`, and in no other text.

    Args:
        name: The option's name in Python, such as "max_detour" or "Compliance.ids".
        value: A value to show with it, as in `mode='open'` and `--mode open`.
    """
    flag = _IRREGULAR_FLAGS.get(name, "--" + name.replace("_", "-"))
    if value is None:
        return _MARK.format(python=name, flag=flag)
    return _MARK.format(python=f"{name}={value!r}", flag=f"{flag} {value}")


class SodtaError(Exception):
    """Something failed that is not the input's fault. The command line exits with status 1.

    Attributes:
        message: The text with its options still marked. Quote this in the message of another error.
    """

    def __init__(self, message: str = "") -> None:
        super().__init__(_MARK_PATTERN.sub(r"\g<python>", message))
        self.message = message

    def with_flags(self) -> str:
        """Return the message for the terminal, where each option is spelt as its flag."""
        return _MARK_PATTERN.sub(r"\g<flag>", self.message)


class InputError(SodtaError, ValueError):
    """Bad input, named by file and id. The command line exits with status 2."""


class SumoError(SodtaError):
    """SUMO failed or died. The message holds SUMO's own words."""


class DiskFullError(SodtaError):
    """There was no room to write to a file or folder."""

    def __init__(self, path: object) -> None:
        super().__init__(
            f"The disk is full: no space left for {path}. Free some, and the same command goes on "
            "from what was finished."
        )
        self.path = path

    def __reduce__(self) -> tuple[object, ...]:
        # By default, pickle would pass the whole message to the constructor as the path.
        return type(self), (self.path,)
