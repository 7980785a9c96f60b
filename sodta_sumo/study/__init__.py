"""One study from start to finish: options, arms, scoring, the run folder and sweeps."""
