"""SUMO's duaIterateMix.py, for demand with any number of vehicle types. It takes that script's arguments.

Only the step that merges its two route files is replaced, since it needs exactly one type in each.
"""

import sys
from pathlib import Path
from typing import Any

import sumo
from lxml import etree


def merge(step: int, options: Any) -> None:
    """Add the compliant vehicles to the others' routes, which is the file that the script simulates."""
    names = (name.removesuffix(".rou.xml") for name in (options.trips, options.routes))
    others, compliant = (f"{step:03}/{name}_{step:03}.rou.xml" for name in names)
    vehicles = [vehicle for path in (others, compliant) for vehicle in etree.parse(path).findall("vehicle")]
    routes = etree.Element("routes")
    routes.extend(sorted(vehicles, key=lambda vehicle: float(vehicle.get("depart"))))
    routes.getroottree().write(others)


if __name__ == "__main__":
    sys.path.insert(0, str(Path(sumo.SUMO_HOME, "tools", "assign")))
    import duaIterateMix

    duaIterateMix.calcMixTrips = merge
    duaIterateMix.main()
