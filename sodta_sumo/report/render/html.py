"""A page becomes one HTML file that needs nothing else."""

import base64
import zlib
from functools import cache
from importlib.resources import files

from jinja2 import Environment, PackageLoader, StrictUndefined

from sodta_sumo.report.render.blocks import Cell, Page
from sodta_sumo.report.render.colours import ARM_COLOURS


def render(page: Page) -> str:
    return (
        _environment().get_template("page.html").render(page=page, plotly=_plotly(), arm_colours=ARM_COLOURS)
    )


def number(value: Cell, digits: str) -> str:
    """Format a cell with a true minus sign, and no sign on what rounds to zero."""
    if value is None or isinstance(value, str):
        return value or ""
    text = format(value, digits)
    return text.replace("-", "\N{MINUS SIGN}") if text.strip("+-0.%") else text.lstrip("+-")


def pack(content: bytes) -> str:
    """Compress bytes into the text that `unpack` in assets/unpack.js reads."""
    return base64.b64encode(zlib.compress(content)).decode()


@cache
def _environment() -> Environment:
    environment = Environment(
        loader=PackageLoader("sodta_sumo.report.render", "assets"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    environment.filters |= {"kind": lambda block: type(block).__name__, "number": number}
    return environment


@cache
def _plotly() -> str:
    """The chart library, packed: as plain text it would be nine tenths of the file."""
    return pack(files("plotly").joinpath("package_data", "plotly.min.js").read_bytes())
