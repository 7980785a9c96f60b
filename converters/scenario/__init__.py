"""Staging a SUMO configuration with its demand and incidents, and checking it."""
