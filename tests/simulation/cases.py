"""Small scenarios on several networks, and what plain sumo makes of them."""

import tempfile
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path

from lxml import etree

from sodta_sumo.converters.files.programs import run_program
from sodta_sumo.converters.scenario.scenario import ScenarioOptions, load_scenario

_FOLDER = tempfile.TemporaryDirectory()  # for the networks, which are built once
_RING_NODES = {"a": (0, 0), "b": (150, 0), "c": (300, 0), "d": (500, 0), "top": (400, 120), "e": (650, 0)}
_RING_NODES |= {"f": (800, 0), "low": (400, -200)}
_RING_EDGES = ("a b 2", "b c 2", "c d 1", "c top 2", "top d 2", "d e 2", "e f 2", "f low 1", "low a 1")


@dataclass(frozen=True)
class Network:
    """`usual` and `detour` share their first two edges and their last two; `back` closes either to a lap."""

    name: str
    usual: str
    detour: str
    back: str

    @property
    def file(self):
        return _build(self.name)

    def names(self):
        """What the cases' texts may put in braces."""
        usual, detour = self.usual.split(), self.detour.split()
        edges = {"first": usual[0], "second": usual[1], "main": usual[2], "side": detour[2]}
        return {**vars(self), **edges, "near": usual[-2], "last": usual[-1]}


RING = Network("ring", "ab bc cd de ef", "ab bc ctop topd de ef", "flow lowa")
GRID = Network(
    "grid", "A0B0 B0B1 B1C1 C1C2 C2D2 D2D3", "A0B0 B0B1 B1B2 B2C2 C2D2 D2D3", "D3C3 C3B3 B3A3 A3A2 A2A1 A1A0"
)
SPIDER = Network("spider", "D1C1 C1B1 B1B2 B2B3 B3C3 C3D3", "D1C1 C1B1 B1A1 A1B3 B3C3 C3D3", "D3D4 D4D5 D5D1")
NETWORKS = (RING, GRID, SPIDER)


@cache
def _build(name):
    folder = Path(_FOLDER.name)
    if name == "ring":
        nodes = "".join(f'<node id="{n}" x="{x}" y="{y}"/>' for n, (x, y) in _RING_NODES.items())
        ends = map(str.split, _RING_EDGES)
        edges = "".join(f'<edge id="{a}{b}" from="{a}" to="{b}" numLanes="{n}"/>' for a, b, n in ends)
        (folder / "n.xml").write_text(f"<nodes>{nodes}</nodes>")
        (folder / "e.xml").write_text(f"<edges>{edges}</edges>")
        run_program("netconvert", "-n", "n.xml", "-e", "e.xml", "-o", "ring.net.xml", folder=folder)
    else:
        shape = {
            "grid": "--grid --grid.number=4 --grid.length=120 --tls.set=C1 -L 2",
            "spider": "--spider --spider.arm-number=5 --spider.circle-number=3 -L 2",
        }[name]
        run_program("netgenerate", *shape.split(), "-o", f"{name}.net.xml", folder=folder)
    return folder / f"{name}.net.xml"


@dataclass(frozen=True)
class Case:
    """The parts of a scenario, which may use the routes `usual` and `detour`."""

    routes: str = ""
    additional: str = ""
    settings: dict = field(default_factory=dict)
    state_at: int | None = None  # s; the scenario starts from a state that was saved then
    network: Network = RING

    def write(self, folder):
        """Write the case into the folder, and give its configuration."""
        names = self.network.names()
        folder.mkdir(parents=True, exist_ok=True)
        known = '<route id="usual" edges="{usual}"/><route id="detour" edges="{detour}"/>'
        (folder / "a.add.xml").write_text(
            f"<additional>{known}{self.additional}</additional>".format(**names)
        )
        (folder / "a.rou.xml").write_text(f"<routes>{self.routes}</routes>".format(**names))
        options = {"net-file": self.network.file, "additional-files": "a.add.xml", **self.settings}
        options |= {"route-files": "a.rou.xml"} if self.routes else {}
        config = _configure(folder, options)
        if self.state_at:
            saving = [f"--save-state.times={self.state_at}", "--save-state.files=warm.xml"]
            run_program("sumo", "-c", config.name, *saving, f"--end={self.state_at + 1}", folder=folder)
            _configure(folder, options | {"load-state": "warm.xml"})
        return config

    def load(self, folder, **options):
        return load_scenario(self.write(folder / "given"), folder / "scenario", ScenarioOptions(**options))


def _configure(folder, options):
    values = "".join(f'<{key} value="{value}"/>' for key, value in options.items())
    (folder / "a.sumocfg").write_text(f"<configuration>{values}</configuration>")
    return folder / "a.sumocfg"


def flow(name="f", attributes='route="usual"', inside="", begin=0, end=60, number=12):
    timing = f'begin="{begin}" end="{end}" number="{number}"'
    return f'<flow id="{name}" {timing} departLane="best" {attributes}>{inside}</flow>'


def rerouter(actions, edges="{second}", attributes="", begin=0, end=9000):
    interval = f'<interval begin="{begin}" end="{end}">{actions}</interval>'
    return f'<rerouter id="sign" edges="{edges}" {attributes}>{interval}</rerouter>'


def trips_in(tripinfo):
    """By vehicle, where and when it started and ended."""
    keys = ("depart", "departDelay", "departLane", "arrival", "arrivalLane", "duration", "routeLength")
    return {trip.get("id"): {k: trip.get(k) for k in keys} for trip in etree.parse(tripinfo).iter("tripinfo")}


def plain_trips(config, *options):
    """The trips that plain sumo drives with the seed 7."""
    outputs = [
        "--tripinfo-output=plain.xml",
        *(f"--tripinfo-output.write-un{x}" for x in ("finished", "departed")),
    ]
    run_program("sumo", "-c", config.name, "--seed=7", *outputs, *options, folder=config.parent)
    return trips_in(config.parent / "plain.xml")
