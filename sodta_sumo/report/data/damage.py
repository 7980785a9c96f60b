"""A folder that was copied in part, or edited, is bad input."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from lxml import etree

from sodta_sumo.errors import InputError


@contextmanager
def naming_damage(folder: Path) -> Iterator[None]:
    """Turn the errors that a partly copied or edited folder causes into an InputError."""
    try:
        yield
    except InputError:
        raise
    except OSError as error:
        raise InputError(f"{folder}: the report needs a file that it cannot read: {error}") from error
    except etree.XMLSyntaxError as error:
        raise InputError(f"{error.filename}: is damaged or cut short ({error.msg}).") from error
    except (LookupError, TypeError, ValueError) as error:
        raise InputError(
            f"{folder}: its files are damaged, or do not belong together ({error!r})."
        ) from error
