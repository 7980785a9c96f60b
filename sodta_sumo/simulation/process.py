"""Start and stop SUMO: libsumo in this process where possible, or else a program reached through traci."""

import importlib.metadata
import math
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

from sodta_sumo.converters.files.values import is_true
from sodta_sumo.errors import InputError, SumoError, option

DEBIAN_LIBRARIES = "libgl1 libx11-6 libxext6 libxrender1 libatomic1 libexpat1"
OLDEST_SUMO = (1, 24)

_CONNECT_EVERY = 0.05  # s
_CONNECT_WITHIN = 600  # s; SUMO opens its port at once, so this only ends a wait on a wrong program
_ANSWER_WITHIN = 60  # s that a program gets to name its version
_TIME_TO_DIE = 1  # s that a failing SUMO gets to finish its message
_QUOTED_CHARACTERS = 200  # of the answer of a program that is not SUMO
_UNSCRIPTED = "sodta.unscripted"  # the key of a parameter of the simulation

_children: list[subprocess.Popen[bytes]] = []  # the SUMO programs that this process runs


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
        if self.cap is not None and not 0 <= self.cap < math.inf:
            raise InputError(f"{option('cap')} is a number of seconds, 0 or more, not {self.cap:g}.")
        if not 0 <= self.reactive_share <= 1:
            raise InputError(
                f"{option('reactive_share')} is a share from 0 to 1, not {self.reactive_share:g}."
            )

    def program(self) -> Path:
        """Return the path of SUMO's binary. Ending the wheel's Python wrapper would leave that running."""
        home = _wheel_home() if self.sumo_home is None else Path(self.sumo_home).resolve()
        if home.is_file() and not self.gui:
            return home

        name = "sumo-gui" if self.gui else "sumo"
        folders = [home.parent] if home.is_file() else [home / "bin", home]
        for folder in folders:
            if found := shutil.which(name, path=folder):
                return Path(found)
        raise InputError(
            f"{home}: no program '{name}' here. "
            f"{option('sumo_home')} takes SUMO's folder or its sumo program."
        )


def sumo_version(options: SumoOptions) -> str:
    """Return the release of the chosen SUMO, such as "1.28.0". Raise unless it starts and is recent."""
    program = options.program()
    greeting = _greeting(program)
    if "shared libraries" in greeting:
        raise _missing_library(greeting)

    version = version_in(greeting)
    if not version:
        quoted = greeting[:_QUOTED_CHARACTERS]
        raise InputError(f"{program} is not SUMO: asked for its version, it said '{quoted}'.")
    check_release(version, str(program))

    if options.gui and sys.platform == "linux" and not os.environ.get("DISPLAY"):
        raise InputError(f"{option('gui')} needs a screen, but DISPLAY is not set.")
    return _dotted(version)


def version_in(text: str) -> tuple[int, ...]:
    """Return the version that SUMO names in its greeting, such as (1, 28, 0), or () if there is none."""
    found = re.search(r"SUMO .*?v?(\d+)[._](\d+)[._](\d+)", text)
    return tuple(map(int, found.groups())) if found else ()


def check_release(version: tuple[int, ...], program: str) -> None:
    """Refuse a SUMO that is too old. `program` is how the message names it."""
    if version < OLDEST_SUMO:
        raise InputError(
            f"{program} is SUMO {_dotted(version)}, "
            f"but sodta-sumo needs SUMO {_dotted(OLDEST_SUMO)} or newer."
        )


def is_mesoscopic(sumo: Any) -> bool:
    """Return whether a started simulation runs SUMO's mesoscopic model."""
    return is_true(sumo.simulation.getOption("mesosim"))  # SUMO answers in the spelling that it was given


def declare_unscripted(sumo: Any) -> None:
    """Note in a started simulation that no script and no person will change its network."""
    sumo.simulation.setParameter("", _UNSCRIPTED, "true")


def is_unscripted(sumo: Any) -> bool:
    """Return whether a started simulation's network is known to change only as its files say."""
    return is_true(sumo.simulation.getParameter("", _UNSCRIPTED))


def takes_a_route(sumo: Any, edge: int) -> bool:
    """Return whether TraCI may change the route of a vehicle that is on the edge with this index in it.

    After the first edge, mesoscopic SUMO forgets those driven, and crashes when it writes their exit times.
    """
    return edge <= 0 or not is_mesoscopic(sumo)


def refusals(sumo: Any) -> tuple[type[Exception], ...]:
    """Return the errors of a command that SUMO refuses. Importing libsumo hides traci's behind its own."""
    from traci.connection import TraCIException

    return TraCIException, getattr(sumo, "TraCIException", TraCIException)


@contextmanager
def running(config: Path, options: SumoOptions) -> Iterator[Any]:
    """Yield a started simulation, with the interface of the traci module, and close it afterwards.

    Meanwhile the working directory is the configuration's. SUMO puts some outputs there, and it would
    read a `:`, `,` or `%` in the folder's path as syntax.
    """
    if options.sumo_home is None and not options.gui and has_libsumo():
        simulation = _in_this_process(config.name)
    else:
        simulation = _in_a_program(config.name, options.program(), options.gui)
    with chdir(config.parent), simulation as sumo:
        yield sumo


def has_libsumo() -> bool:
    """Return whether libsumo is installed, and is the same release as the `sumo` program from pip."""
    try:
        return importlib.metadata.version("libsumo") == importlib.metadata.version("eclipse-sumo")
    except importlib.metadata.PackageNotFoundError:
        return False


def socket_warning(options: SumoOptions) -> str | None:
    """Return what to install if pip's SUMO will run over a socket, for want of a matching libsumo."""
    if options.sumo_home is not None or has_libsumo():
        return None
    try:
        release = importlib.metadata.version("libsumo")
    except importlib.metadata.PackageNotFoundError:
        return "SUMO runs over a socket, which is slower, since libsumo is missing: pip install libsumo"
    return (
        f"SUMO runs over a socket, which is slower, since libsumo {release} is of another release: "
        f"pip install eclipse-sumo=={release} traci=={release} sumolib=={release}"
    )


def kill_children() -> None:
    """End every SUMO program that this process started."""
    for child in list(_children):
        child.kill()
        child.wait()


@contextmanager
def _in_this_process(config: str) -> Iterator[Any]:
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
def _in_a_program(config: str, program: Path, gui: bool) -> Iterator[Any]:
    # These are meant for the user's own scripts, and would turn the import of traci into another library.
    os.environ.pop("LIBSUMO_AS_TRACI", None)
    os.environ.pop("LIBTRACI_AS_TRACI", None)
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
            child.wait(_TIME_TO_DIE)
        raise SumoError(str(error)) from error
    finally:
        child.kill()
        child.wait()
        _children.remove(child)


def _wheel_home() -> Path:
    import sumo

    return Path(sumo.SUMO_HOME)


def _greeting(program: Path) -> str:
    """Return what a program says when it is asked for its version."""
    try:
        answer = subprocess.run(
            [program, "--version"], capture_output=True, timeout=_ANSWER_WITHIN, check=False
        )
    except (OSError, subprocess.TimeoutExpired) as error:
        raise InputError(f"{program} does not run: {error}") from error
    return (answer.stdout + answer.stderr).decode(errors="replace").strip()


def _dotted(version: tuple[int, ...]) -> str:
    return ".".join(map(str, version))


def _missing_library(message: str) -> SumoError:
    return SumoError(
        f"SUMO cannot start: {message}\n"
        f"It needs some system libraries. On Debian or Ubuntu, run: sudo apt-get install {DEBIAN_LIBRARIES}"
    )
