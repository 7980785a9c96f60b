"""System-optimal route guidance for some of the drivers in a SUMO scenario."""
