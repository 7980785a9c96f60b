"""Run the programs of the SUMO wheel that prepare input."""

import os
import subprocess
import tempfile
from pathlib import Path

import sumo

from sodta_sumo.errors import SumoError
from sodta_sumo.files import check_space

SUMO_HOME = Path(sumo.SUMO_HOME)

_CRASHES = (-6, -8, -11, 0xC0000005)  # abort, arithmetic and memory faults: damaged input causes them


class RejectedError(SumoError):
    """The program ran, and refused its input. The message holds its own words."""


def run_program(name: str, *arguments: str | Path, folder: Path | None = None, until: str = "") -> str:
    """Run a program, to its end or to the line of output that begins with `until`. Returns its output.

    It is the binary itself that runs, since ending the wrapper on the PATH would leave the binary running.
    """
    with tempfile.TemporaryFile("w+", encoding="utf-8", errors="replace") as errors:
        try:
            process = subprocess.Popen(
                [SUMO_HOME / "bin" / name, *arguments],
                cwd=folder,
                env={**os.environ, "SUMO_HOME": str(SUMO_HOME)},
                stdin=subprocess.DEVNULL,
                stdout=subprocess.PIPE,
                stderr=errors,
                encoding="utf-8",
                errors="replace",
            )
        except OSError as error:
            raise SumoError(f"{name} does not start: {error}") from error
        lines = []
        with process:
            try:
                for line in process.stdout or ():
                    lines.append(line)
                    if until and line.startswith(until):
                        break
                else:
                    status = process.wait()
                    errors.seek(0)
                    said = errors.read()
                    if folder:  # on a full disk, SUMO's programs cut their output short and report success
                        check_space(folder, said)
                    if status:
                        raise _failure(name, status, said)
            finally:
                process.kill()
    return "".join(lines)


def _failure(name: str, status: int, output: str) -> SumoError:
    if "Error:" not in output and status not in _CRASHES:
        return SumoError(f"{name} ended with status {status}: {output.strip()[-500:]}")
    lines = output[max(output.find("Error:"), 0) :].splitlines()
    errors = [line.removeprefix("Error:").strip() for line in lines if line.startswith(("Error:", " "))]
    return RejectedError(" ".join(filter(None, errors[:3]))[:600] or f"{name} crashes on it.")
