"""Atomic writes: a reader, or a run that resumes, never finds half a file."""

import errno
import json
import os
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from sodta_sumo.errors import DiskFullError, InputError

FORMAT = 1  # of every file that this package stores, unless its module names a later one

_NO_SPACE = (errno.ENOSPC, errno.EDQUOT)
_SOME_SPACE = 2**18  # bytes; a disk with less counts as full


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yield a temporary path that takes the place of `path` once the block has succeeded."""
    partial = path.with_name(f".{os.getpid()}.{path.name}")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            yield partial
            partial.replace(path)
        finally:
            partial.unlink(missing_ok=True)
    except OSError as error:
        if error.errno in _NO_SPACE:
            raise DiskFullError(path) from error
        raise


def check_space(folder: Path, said: str = "") -> None:
    """Raise `DiskFullError` if the folder's disk is full, or if a program that wrote there has `said` so."""
    if any(os.strerror(number) in said for number in _NO_SPACE):
        raise DiskFullError(folder)
    try:
        with tempfile.TemporaryFile(dir=folder) as probe:
            probe.write(os.urandom(_SOME_SPACE))
    except OSError as error:
        if error.errno in _NO_SPACE:
            raise DiskFullError(folder) from error


def write_text(path: Path, text: str) -> None:
    with replacing(path) as partial:
        partial.write_text(text, encoding="utf-8", newline="\n")


def write_json(path: Path, content: object) -> None:
    write_text(path, json.dumps(content, indent=1, ensure_ascii=False, allow_nan=False) + "\n")


def read_json(path: Path, newest: int = FORMAT) -> dict[str, Any]:
    """A stored JSON file, which must be of a format that this version knows."""
    try:
        content = json.loads(path.read_bytes())
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}).") from error
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path}: is not JSON, or is cut short ({error}).") from error
    check_format(path, content.get("format") if isinstance(content, dict) else None, newest)
    return dict(content)


def check_format(path: Path, number: object, newest: int = FORMAT) -> None:
    if not isinstance(number, int) or number < 1:
        raise InputError(f"{path}: has no format number, so sodta-sumo did not write it.")
    if number > newest:
        raise InputError(
            f"{path}: is of format {number}, but this version reads format {newest}. Upgrade sodta-sumo."
        )
