"""Search, calibration and bounds on the cell model. Knows nothing of SUMO."""
