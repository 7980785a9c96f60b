"""Paths and their shares on a city's network."""
