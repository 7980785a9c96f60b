"""The rounds that make a plan: a step in the model, then a trial in SUMO."""
