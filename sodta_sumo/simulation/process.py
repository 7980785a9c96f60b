"""Start and stop SUMO: libsumo in this process where possible, or else a program reached through traci."""

import importlib.metadata
import os
import re
import shutil
import subprocess
import sys
from collections.abc import Iterator
from contextlib import chdir, contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from sodta_sumo.errors import InputError, SumoError

DEBIAN_LIBRARIES = "libgl1 libx11-6 libxext6 libxrender1 libatomic1 libexpat1"
OLDEST_SUMO = (1, 24)
_CONNECT_EVERY = 0.05  # s
_CONNECT_WITHIN = 600  # s; SUMO opens its port at once, so this only ends a wait on a wrong program

_children: list[subprocess.Popen[bytes]] = []


@dataclass(frozen=True, kw_only=True)
class SumoOptions:
    """How SUMO runs.

    Attributes:
        sumo_home: A SUMO of your own: its folder or its `sumo` program. The default is the one from pip.
        gui: Show the run in sumo-gui.
        cap: Seconds that a run may go on after the last departure. Unfinished vehicles count up to then.
            The default is three hours, and up to a day while more vehicles arrive than teleport.
        reactive_share: The share of the non-compliant vehicles that carry SUMO's rerouting device.
    """

    sumo_home: Path | None = None
    gui: bool = False
    cap: float | None = None
    reactive_share: float = 0.0

    def __post_init__(self) -> None:
        if self.cap is not None and not 0 <= self.cap < float("inf"):
            raise InputError(f"--cap is a number of seconds, 0 or more, not {self.cap:g}.")
        if not 0 <= self.reactive_share <= 1:
            raise InputError(f"--reactive-share is a share from 0 to 1, not {self.reactive_share:g}.")

    def program(self) -> Path:
        """The binary itself: ending the wheel's Python wrapper would leave it running."""
        name = "sumo-gui" if self.gui else "sumo"
        if self.sumo_home is None:
            import sumo

            home = Path(sumo.SUMO_HOME)
        else:
            home = Path(self.sumo_home).resolve()
        if home.is_file() and not self.gui:
            return home
        for folder in (home.parent,) if home.is_file() else (home / "bin", home):
            if found := shutil.which(name, path=folder):
                return Path(found)
        raise InputError(
            f"{home}: no program '{name}' here. --sumo-home takes SUMO's folder or its sumo program."
        )


def sumo_version(options: SumoOptions) -> str:
    """The version of the chosen SUMO, once it is known to start and to be recent enough."""
    program = options.program()
    try:
        answer = subprocess.run([program, "--version"], capture_output=True, timeout=60, check=False)
    except (OSError, subprocess.TimeoutExpired) as error:
        raise InputError(f"{program} does not run: {error}") from error
    said = (answer.stdout + answer.stderr).decode(errors="replace").strip()
    if "shared libraries" in said:
        raise _missing_library(said)
    if not (version := version_in(said)):
        raise InputError(f"{program} is not SUMO: asked for its version, it said '{said[:200]}'.")
    check_release(version, str(program))
    if options.gui and sys.platform == "linux" and not os.environ.get("DISPLAY"):
        raise InputError("--gui needs a screen, but DISPLAY is not set.")
    return ".".join(map(str, version))


def version_in(text: str) -> tuple[int, ...]:
    """The version that SUMO names in its greeting, such as (1, 28, 0). Empty if there is none."""
    found = re.search(r"SUMO .*?v?(\d+)[._](\d+)[._](\d+)", text)
    return tuple(map(int, found.groups())) if found else ()


def check_release(version: tuple[int, ...], program: str) -> None:
    """Refuse a SUMO that is too old. `program` is how the message names it."""
    if version < OLDEST_SUMO:
        found, oldest = (".".join(map(str, each)) for each in (version, OLDEST_SUMO))
        raise InputError(f"{program} is SUMO {found}, but sodta-sumo needs SUMO {oldest} or newer.")


def is_mesoscopic(sumo: Any) -> bool:
    """Whether this SUMO runs its mesoscopic model."""
    return bool(sumo.simulation.getOption("mesosim") == "true")


def takes_a_route(sumo: Any, edge: int) -> bool:
    """Whether TraCI may change the route of a vehicle that is on this edge of it.

    After the first edge, mesoscopic SUMO forgets those driven, and crashes when it writes their exit times.
    """
    return edge <= 0 or not is_mesoscopic(sumo)


def refusals(sumo: Any) -> tuple[type[Exception], ...]:
    """The errors of a refused command. Importing libsumo puts its own class in the place of traci's."""
    import traci.connection

    return traci.connection.TraCIException, getattr(sumo, "TraCIException", traci.connection.TraCIException)


@contextmanager
def running(config: Path, options: SumoOptions) -> Iterator[Any]:
    """Yield a started simulation, with the interface of the traci module, and close it afterwards.

    Meanwhile the working directory is the configuration's. SUMO puts some outputs there, and it would
    read a `:`, `,` or `%` in the folder's path as syntax.
    """
    in_process = options.sumo_home is None and not options.gui and has_libsumo()
    started = _libsumo(config.name) if in_process else _traci(config.name, options.program(), options.gui)
    with chdir(config.parent), started as sumo:
        yield sumo


def has_libsumo() -> bool:
    """Whether libsumo is installed, and is the same release as the `sumo` program from pip."""
    try:
        return importlib.metadata.version("libsumo") == importlib.metadata.version("eclipse-sumo")
    except importlib.metadata.PackageNotFoundError:
        return False


def kill_children() -> None:
    """End every SUMO program that this process started."""
    for child in list(_children):
        child.kill()
        child.wait()


@contextmanager
def _libsumo(config: str) -> Iterator[Any]:
    try:
        import libsumo
    except ImportError as error:
        raise _missing_library(str(error)) from error
    try:
        libsumo.start(["sumo", "-c", config])
        yield libsumo
    except (libsumo.TraCIException, libsumo.FatalTraCIError) as error:
        raise SumoError(f"Error: {error}") from error
    finally:
        with suppress(libsumo.TraCIException, libsumo.FatalTraCIError):
            libsumo.close()


@contextmanager
def _traci(config: str, program: Path, gui: bool) -> Iterator[Any]:
    for name in ("LIBSUMO_AS_TRACI", "LIBTRACI_AS_TRACI"):  # meant for the user's own scripts
        os.environ.pop(name, None)
    import sumolib.miscutils
    import traci

    from sodta_sumo.simulation.step_values import subscribe_to_step_values

    port = sumolib.miscutils.getFreeSocketPort()
    window = ["--start", "--quit-on-end"] if gui else []
    child = subprocess.Popen([program, "-c", config, "--remote-port", str(port), *window])
    _children.append(child)
    try:
        retries = int(_CONNECT_WITHIN / _CONNECT_EVERY)
        connection = traci.connect(port, retries, "127.0.0.1", child, _CONNECT_EVERY)
        subscribe_to_step_values(connection)
        yield connection
        connection.close()
    except (*refusals(traci), traci.FatalTraCIError, ConnectionError) as error:
        with suppress(subprocess.TimeoutExpired):
            child.wait(1)  # lets a dying SUMO finish its message
        raise SumoError(str(error)) from error
    finally:
        child.kill()
        child.wait()
        _children.remove(child)


def _missing_library(message: str) -> SumoError:
    return SumoError(
        f"SUMO cannot start: {message}\n"
        f"It needs some system libraries. On Debian or Ubuntu, run: sudo apt-get install {DEBIAN_LIBRARIES}"
    )
