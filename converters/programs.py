"""Run the programs of the SUMO wheel that prepare input."""

import os
import subprocess
from pathlib import Path

import sumo

from sodta_sumo.errors import SumoError

SUMO_HOME = Path(sumo.SUMO_HOME)


class RejectedError(SumoError):
    """The program ran, and refused its input. The message holds its own words."""


def run_program(name: str, *arguments: str | Path, folder: Path | None = None) -> str:
    """Run the binary itself, since ending the wrapper on the PATH would leave it running."""
    try:
        done = subprocess.run(
            [SUMO_HOME / "bin" / name, *arguments],
            cwd=folder,
            env={**os.environ, "SUMO_HOME": str(SUMO_HOME)},
            stdin=subprocess.DEVNULL,
            capture_output=True,
            encoding="utf-8",
            errors="replace",
            check=False,
        )
    except OSError as error:
        raise SumoError(f"{name} does not start: {error}") from error
    if done.returncode == 0:
        return done.stdout
    if "Error:" not in done.stderr and done.returncode not in _CRASHES:
        raise SumoError(f"{name} ended with status {done.returncode}: {done.stderr.strip()[-500:]}")
    lines = done.stderr[max(done.stderr.find("Error:"), 0) :].splitlines()
    errors = [line.removeprefix("Error:").strip() for line in lines if line.startswith(("Error:", " "))]
    raise RejectedError(" ".join(filter(None, errors[:3]))[:600] or f"{name} crashes on it.")


_CRASHES = (-6, -8, -11, 0xC0000005)  # abort, arithmetic and memory faults: damaged input causes them
