"""Sections become one HTML file that needs nothing else."""

from collections.abc import Sequence
from importlib.resources import files

from jinja2 import Environment, PackageLoader, StrictUndefined

from sodta_sumo.report.render.blocks import Cell, Section
from sodta_sumo.report.render.colours import ARM_COLOURS


def render(title: str, subtitle: str, sections: Sequence[Section]) -> str:
    environment = Environment(
        loader=PackageLoader("sodta_sumo.report.render", "assets"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    environment.filters |= {"kind": lambda block: type(block).__name__, "number": number}
    plotly = files("plotly").joinpath("package_data", "plotly.min.js").read_text(encoding="utf-8")
    page = environment.get_template("page.html")
    return page.render(
        title=title, subtitle=subtitle, sections=sections, plotly=plotly, arm_colours=ARM_COLOURS
    )


def number(value: Cell, digits: str) -> str:
    """With a true minus sign, and no sign on what rounds to zero."""
    if value is None or isinstance(value, str):
        return value or ""
    text = format(value, digits)
    return text.replace("-", "\N{MINUS SIGN}") if text.strip("+-0.") else text.lstrip("+-")
