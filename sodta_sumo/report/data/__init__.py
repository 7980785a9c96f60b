"""Reading a run folder into the figures that a report shows."""
