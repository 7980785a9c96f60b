"""A hook for MkDocs, which fails a strict build if a page would load anything from another host."""

import logging

from lxml import html
from mkdocs.structure.pages import Page

logger = logging.getLogger("mkdocs.hooks.check_site")


def on_post_page(output: str, page: Page, **_: object) -> None:
    """Warn of each picture, script, style sheet or font that is not part of the site. Links are free."""
    for element, _attribute, address, _position in html.fromstring(output).iterlinks():
        is_elsewhere = address.startswith(("http://", "https://", "//"))
        if is_elsewhere and element.tag != "a":
            logger.warning("%s loads %s from another host.", page.file.src_uri, address)
