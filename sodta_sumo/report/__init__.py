"""The report. Reads a run folder and nothing else."""
