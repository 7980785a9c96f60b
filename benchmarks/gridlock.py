"""Does guidance do harm? Both modes on many small networks that nothing was tuned on, the worst case first.

    python benchmarks/gridlock.py --out results/gridlock [--cases FOLDER] [--only NAME ...] [--show]

The networks are generated, or cut from those in the SUMO wheel and, with --cases, from the public maps. Their
traffic ranges from light to near gridlock. The same command goes on from what it had finished. The exit
status is 1 if a study failed, lost more than 0.5% on average, or locked more runs than its baseline.
"""

import argparse
import json
import sys
from pathlib import Path
from statistics import fmean
from typing import Any, NamedTuple

from unseen import VARIED, Cut, build

import sodta_sumo

MODES = ("closed", "open")
LARGEST_LOSS = 0.5  # percent


class Row(NamedTuple):
    network: str
    mode: str
    summary: dict[str, Any]

    @property
    def saving(self) -> float:
        return self.summary["saving_percent"]["mean"]

    def locks(self, arm: str) -> int:
        return len({lock["run"] for lock in self.summary["locks"] if lock["arm"] == arm})

    @property
    def harms(self) -> bool:
        return self.saving < -LARGEST_LOSS or self.locks("guided") > self.locks("baseline")

    def __str__(self) -> str:
        saving = self.summary["saving_percent"]
        interval = f" ± {saving['ci95'][1] - self.saving:.1f}" if saving["ci95"] else ""
        notes = ["harm"] * self.harms + ["arms not comparable"] * (not self.summary["valid"])
        cells = [
            self.network,
            self.mode,
            f"{fmean(self.summary['vehicle_hours']['baseline']):.1f}",
            f"{self.saving:.1f}{interval}",
            f"{min(saving['by_seed']):.1f}",
            f"{self.summary['selfish_saving_percent']['mean']:.1f}",
            " / ".join(str(self.locks(arm)) for arm in ("baseline", "selfish", "guided")),
            ", ".join(notes),
        ]
        return f"| {' | '.join(cells)} |"


def finished(out: Path, names: list[str]) -> list[Row]:
    return [
        Row(name, mode, json.loads(path.read_bytes()))
        for name in names
        for mode in MODES
        for path in (out / name / "sweep").glob(f"points/{mode}-*/summary.json")
    ]


def show(rows: list[Row], expected: int) -> None:
    heads = "network", "mode", "baseline, veh-h", "saves, %", "worst seed, %", "device, %"
    print(f"| {' | '.join(heads)} | locked: baseline / device / guided | |\n{'| --- ' * 8}|")
    for row in sorted(rows, key=lambda row: (not row.harms, row.saving)):
        print(row)
    print(f"\n{len(rows)} of {expected} studies are finished.")
    for mode in MODES:
        if own := [row for row in rows if row.mode == mode]:
            guided, baseline = (sum(row.locks(arm) for row in own) for arm in ("guided", "baseline"))
            print(
                f"The {mode} loop saves {fmean(row.saving for row in own):.1f}% on average, does harm on "
                f"{sum(row.harms for row in own)} of {len(own)} networks, and locks {guided} runs. "
                f"The baseline locks {baseline}."
            )


def study(name: str, arguments: argparse.Namespace) -> list[str]:
    """Both modes on one network, sharing their unguided runs and planning's rounds. Return the errors."""
    folder = arguments.out / name
    config = build(name, VARIED[name], folder / "input", arguments.cases or Path())
    options = sodta_sumo.StudyOptions(seeds=arguments.seeds, days=0, jobs=arguments.jobs)
    try:
        sweep = sodta_sumo.run_sweep(config, folder / "sweep", [arguments.compliance], options, modes=MODES)
    except sodta_sumo.SodtaError as error:
        return [f"{name}: {error}"]
    return [f"{name}, {point['mode']}: {point['error']}" for point in sweep.points if point["error"]]


def is_present(name: str, cases: Path | None) -> bool:
    network = VARIED[name].network
    return not isinstance(network, Cut) or ((cases or Path()) / network.source).exists()


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--out", type=Path, required=True)
    parser.add_argument("--cases", type=Path, help="a folder with bad_hersfeld/ and wildau/")
    parser.add_argument("--only", nargs="+", choices=VARIED, default=list(VARIED), metavar="NAME")
    parser.add_argument("--seeds", type=int, nargs="+", default=[1, 2, 3, 4, 5])
    parser.add_argument("--compliance", type=float, default=0.3)
    parser.add_argument("--jobs", type=int, help="SUMO runs at a time")
    parser.add_argument("--show", action="store_true", help="print what is finished, and run nothing")
    arguments = parser.parse_args()
    names = [name for name in arguments.only if is_present(name, arguments.cases)]
    if absent := [name for name in arguments.only if name not in names]:
        print(f"Left out, for lack of their maps (see --cases): {', '.join(absent)}.", file=sys.stderr)
    errors = []
    for name in [] if arguments.show else names:
        errors += study(name, arguments)
        print(*finished(arguments.out, [name]), sep="\n", file=sys.stderr, flush=True)
    rows = finished(arguments.out, arguments.only)
    for error in errors:
        print(f"FAILED: {error}")
    show(rows, len(MODES) * len({*names, *(row.network for row in rows)}))
    return int(bool(errors) or any(row.harms for row in rows))


if __name__ == "__main__":
    sys.exit(main())
