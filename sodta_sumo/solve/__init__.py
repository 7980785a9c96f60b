"""Evaluating and optimizing a cell model alone, without SUMO."""
