"""The built-in scenarios: `corridor` as files, and `demo` as a recipe."""

from pathlib import Path

CORRIDOR = Path(__file__).parent / "corridor" / "corridor.sumocfg"

# Adlershof, Berlin. The SUMO wheel ships the network, so the path is relative to SUMO_HOME.
DEMO_NETWORK = "tools/game/DRT/osm.net.xml"
DEMO_REDUCTION = (
    "--keep-edges.by-vclass=passenger",
    "--keep-edges.components=1",
    "--geometry.remove",
    "--tls.discard-simple",
    "--tls.rebuild",
    "--no-warnings",
)
DEMO_SETTINGS = {"end": "900"}
DEMO_SEED = 0
DEMO_LOAD = 1.0  # times the usual synthetic demand
