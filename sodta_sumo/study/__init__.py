"""Planning rounds, scoring, sweeps and the run folder."""
