"""The command line: a thin shell over the Python API."""

from sodta_sumo.cli.commands import main

__all__ = ["main"]
