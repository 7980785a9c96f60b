"""The multicommodity cell transmission model and its adjoint. Knows nothing of SUMO."""
