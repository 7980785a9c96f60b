"""The built-in scenarios: `corridor` as files, and `demo` as a recipe."""

from pathlib import Path

CORRIDOR = Path(__file__).parent / "corridor" / "corridor.sumocfg"
