"""From SUMO's runs to measurements, and from those to a fitted cell model."""
