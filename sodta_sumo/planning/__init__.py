"""The rounds that make a plan: steps in the model, each checked by a run of SUMO."""
