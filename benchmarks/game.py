"""Run a short study on every road scenario in the SUMO wheel's tools/game, and print a table.

    python benchmarks/game.py OUT [NAME ...] [--demand SECONDS] [--cap SECONDS]

This checks that other people's scenarios run from start to finish. It measures no saving: most of
these are single junctions whose signals wait for a player. The exit status is 1 if a study failed.
"""

import argparse
import json
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from sodta_sumo.converters.files.programs import SUMO_HOME, RejectedError, run_program
from sodta_sumo.converters.scenario.scenario import load_scenario
from sodta_sumo.errors import InputError

RAIL = {"rail", "rail_urban", "rail_electric", "rail_fast", "subway", "tram"}


def study(config: Path, out: Path, demand: float, cap: float) -> tuple[bool, str]:
    """Whether all went well, and the rest of the table's row."""
    try:
        run_program("sumo", "-c", config, "--verbose", until="Simulation version")
    except RejectedError as error:
        return True, f"| | | skipped, as plain sumo refuses it: {error}"
    try:
        scenario = load_scenario(config, config.parent / "staged" / config.stem)
    except InputError as error:
        return False, f"| | | FAILED: {error}"
    if scenario.classes <= RAIL:
        return True, "| | | skipped: no road traffic"
    options = ["--seeds=1", "--planning-runs=2", "--jobs=1", f"--cap={cap}", "--overwrite", f"--out={out}"]
    if demand and scenario.last_departure > scenario.begin + demand:
        options.append(f"--end={scenario.begin + demand}")
    start = time.perf_counter()
    done = subprocess.run(
        [sys.executable, "-m", "sodta_sumo", "run", config, *options],
        capture_output=True,
        text=True,
        check=False,
    )
    if done.returncode:
        return False, f"| | | FAILED: {done.stderr.strip().splitlines()[-1:]}"
    if failed := json.loads((out / "runs" / "guided-1" / "control.json").read_bytes()).get("failed_updates"):
        return False, f"| | | FAILED: {failed} updates of the closed loop"
    summary = json.loads((out / "summary.json").read_text(encoding="utf-8"))
    unfinished, seconds = summary["unfinished"]["guided"][0], time.perf_counter() - start
    return True, f"{summary['vehicles']} | {unfinished} | {seconds:.0f} | ran"


def main() -> int:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("out", type=Path)
    parser.add_argument("names", nargs="*", help="only these scenarios")
    parser.add_argument("--demand", type=float, default=180, help="seconds of demand to keep; 0 keeps all")
    parser.add_argument("--cap", type=float, default=120, help="seconds to run on after the last departure")
    arguments = parser.parse_args()
    print("| scenario | vehicles | unfinished | seconds | result |\n| --- | --- | --- | --- | --- |")
    failed = False
    with tempfile.TemporaryDirectory() as scratch:
        # Plain sumo writes its outputs beside the scenario, so it gets a copy.
        game = Path(shutil.copytree(SUMO_HOME / "tools" / "game", Path(scratch) / "game"))
        for config in sorted(game.rglob("*.sumocfg")):
            if config.stem in (arguments.names or [config.stem]):
                fine, row = study(config, arguments.out / config.stem, arguments.demand, arguments.cap)
                print(f"| {config.stem} | {row} |", flush=True)
                failed |= not fine
    return int(failed)


if __name__ == "__main__":
    sys.exit(main())
