"""The scoreboard: what each variant of guidance saves on each case, and its lead over the rerouting device.

    python benchmarks/scoreboard.py demo city.sumocfg star --variants default mode=open duaIterate

A case is a .sumocfg, a built-in scenario, one of the generated networks of networks.py, or "small" for all
fourteen small ones. A variant is one of these, or several joined by commas, such as saved,observe=probes:

  default          a study with the default options
  NAME=VALUE       an option of StudyOptions, or the demand's `scale`; a list is joined by +
  delayed=SHARE    guidance for the drivers with the longest delays, to set beside recruit=SHARE
  saved            the default's plan, scored without planning again
  more, less       that plan on days with 15% more demand, or 15% less
  lanes, street    that plan on days on which the busiest street loses lanes, or closes, unannounced
  duaIterate       the routes that SUMO's duaIterate.py learns for the compliant drivers
  marginal, mix    the same for duaIterate.py --marginal-cost, and for duaIterateMix.py
  mix-everybody    duaIterateMix.py's routes for all drivers, which is more than guidance may do

Every figure is audited, and from other days than the planned one. The unguided runs and the device's are
kept under --out, so a new variant costs only its own runs. So does a changed program, under a new --label.
The same command goes on from what it had finished. The exit status is 1 if a row is missing.
"""

import argparse
import sys
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager
from dataclasses import dataclass, replace
from pathlib import Path

from closures import busiest_closure
from dua import Effort
from dua_scoring import score_tool
from kept_runs import KeepingRunner
from longest_delays import most_delayed
from lxml import etree
from networks import LOCKING, TOWNS, VARIED, build
from score_tables import Row, show_planning, show_savings
from variants import DEFAULT, Variant, parse_variant

from sodta_sumo import SodtaError, StudyOptions
from sodta_sumo.converters.scenario.scenario import Scenario, load_scenario
from sodta_sumo.files import read_json
from sodta_sumo.planning.planned import PLAN
from sodta_sumo.simulation.runners.progress import RunTally
from sodta_sumo.simulation.runners.run_pool import RunPool
from sodta_sumo.study.request import resolve
from sodta_sumo.study.stored_options import with_saved_options
from sodta_sumo.study.study import conducted

GENERATED = TOWNS | VARIED | LOCKING


@dataclass(frozen=True)
class Board:
    """The variants of one case, and the folders that hold their results.

    Attributes:
        case: As the command line names it.
        out: Holds a folder for each case.
        label: Names this state of the program.
        maps: Holds the public maps that some generated networks are cut from.
        common: The options that all variants start from.
        effort: How hard SUMO's iterative tools try.
    """

    case: str
    out: Path
    label: str
    maps: Path
    common: StudyOptions
    effort: Effort

    @property
    def name(self) -> str:
        """The case's name. A file is named after its folder, since many are called run.sumocfg."""
        path = Path(self.case)
        return path.resolve().parent.name if path.is_file() else self.case

    def row(self, variant: Variant) -> Row:
        """Return the results of a variant that has been run."""
        return Row(self.name, variant.name, read_json(self._folder_of(variant) / "summary.json"))

    def run(self, variant: Variant) -> None:
        """Run what a variant still lacks, and write its summary.json."""
        options = with_saved_options(self._options_of(variant))
        folder = self._folder_of(variant)
        with (
            self._staged(options) as scenario,
            closing(KeepingRunner(self._home / "kept", options.jobs)) as runner,
        ):
            if variant.delayed:
                compliance = most_delayed(variant.delayed, resolve(options, scenario), scenario, runner)
                options = replace(options, compliance=compliance)
            request = resolve(options, scenario)
            pool = RunPool(runner, RunTally(0, None))
            if variant.tool:
                score_tool(variant.tool, self.effort, scenario, request, pool, folder, self._home / "learnt")
            else:
                with conducted(scenario, folder, request, pool):
                    pass  # a study's report is not needed here

    @property
    def _home(self) -> Path:
        return self.out / self.name

    def _folder_of(self, variant: Variant) -> Path:
        return self._home / self.label / variant.name.replace("/", "_")

    def _options_of(self, variant: Variant) -> StudyOptions:
        """Return a variant's options. If they rest on the default's study, that is run first."""
        options = variant.applied_to(self.common)
        if not variant.uses_saved_plan:
            return options

        self.run(DEFAULT)
        default = self._folder_of(DEFAULT)
        options = replace(options, plan=default / PLAN)
        if variant.closure is None:
            return options

        with self._staged(self.common) as ordinary_day:
            unguided_run = default / "runs" / f"baseline-{options.seeds[0]}"
            incident = busiest_closure(variant.closure, ordinary_day, unguided_run)
        return replace(options, scenario=replace(options.scenario, incidents=(incident,)))

    @contextmanager
    def _staged(self, options: StudyOptions) -> Iterator[Scenario]:
        """Stage the case's scenario for as long as the block lasts."""
        source: str | Path = self.case
        if self.case in GENERATED:
            source = build(self.case, GENERATED[self.case], self._home / "input", self.maps)
        with tempfile.TemporaryDirectory() as scratch:
            yield load_scenario(source, Path(scratch), options.scenario)


def route_file(name: str) -> Path:
    """Return the demand of another day, which is given as a route file or as a .sumocfg that names one."""
    path = Path(name)
    if path.suffix != ".sumocfg" or not path.is_file():
        return path

    names = etree.parse(path).xpath("string(//route-files/@value)").replace(",", " ").split()
    if len(names) != 1:
        raise argparse.ArgumentTypeError(f"{path}: another day needs one route file, not {len(names)}.")
    return path.parent / names[0]


def parse_arguments(words: Sequence[str] | None) -> argparse.Namespace:
    """Return the command line, with "small" spelt out."""
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("cases", nargs="+", metavar="CASE")
    parser.add_argument("--variants", type=parse_variant, nargs="+", default=[DEFAULT], metavar="VARIANT")
    parser.add_argument("--days", type=int, default=10, help="other days to draw; 0 scores the given day")
    parser.add_argument(
        "--day-routes", type=route_file, nargs="+", default=[], help="other days, in place of drawn ones"
    )
    parser.add_argument("--seeds", type=int, nargs="+", default=StudyOptions().seeds, help="of the given day")
    parser.add_argument("--iterations", type=int, default=20, help="of each of SUMO's tools")
    parser.add_argument("--settings", type=int, choices=[1, 2, 3], default=1, help="to try for each tool")
    parser.add_argument("--label", default="current", help="names this state of the program")
    parser.add_argument("--out", type=Path, default=Path("results/scoreboard"))
    parser.add_argument("--maps", type=Path, default=Path(), help="a folder with bad_hersfeld/ and wildau/")
    parser.add_argument("--jobs", type=int, help="SUMO runs at a time")
    parser.add_argument("--show", action="store_true", help="print what is finished, and run nothing")
    arguments = parser.parse_args(words)

    if "small" in arguments.cases:
        place = arguments.cases.index("small")
        arguments.cases[place : place + 1] = VARIED
    if arguments.day_routes and len(arguments.cases) > 1:
        parser.error("--day-routes are the days of one case")
    return arguments


def main(words: Sequence[str] | None = None) -> int:
    """Run what is missing, print the scoreboard, and return the exit status."""
    arguments = parse_arguments(words)
    common = StudyOptions(
        days=None if arguments.day_routes else arguments.days,
        day_routes=arguments.day_routes,
        seeds=arguments.seeds,
        jobs=arguments.jobs,
    )
    effort = Effort(arguments.iterations, arguments.settings)

    rows = []
    has_failed = False
    for case in arguments.cases:
        board = Board(case, arguments.out.resolve(), arguments.label, arguments.maps, common, effort)
        for variant in arguments.variants:
            try:
                if not arguments.show:
                    board.run(variant)
                rows.append(board.row(variant))
            except SodtaError as error:
                print(f"{board.name}, {variant.name}: {error}", file=sys.stderr)
                has_failed = True

    show_savings(rows)
    show_planning(rows)
    return 1 if has_failed else 0


if __name__ == "__main__":
    sys.exit(main())
