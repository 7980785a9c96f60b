"""How kernels are compiled: once, cached on disk, and free of the interpreter lock."""

import hashlib
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., object])


def rule(function: Function) -> Function:
    """A part of a kernel. It allocates nothing, so it need not count references to its arrays."""
    options = {"_nrt": False, "no_cpython_wrapper": True, "no_cfunc_wrapper": True}
    return cast(Function, numba.njit(error_model="numpy", **options)(function))


def kernel(function: Function) -> Function:
    """A compiled function that Python calls."""
    compiled = numba.njit(cache=True, nogil=True, error_model="numpy")(function)
    # Numba watches only the kernel's own file, and would keep stale code after an edit to a rule.
    with suppress(AttributeError):
        compiled._cache._cache_file._source_stamp = _digest(Path(function.__code__.co_filename))
    return cast(Function, compiled)


@cache
def _digest(source: Path) -> str:
    """A hash of a kernel's file and of the files beside it that define rules."""
    siblings = (path.read_bytes() for path in sorted(source.parent.glob("*.py")))
    rules = b"".join(text for text in siblings if b"\n@rule" in text)
    return hashlib.sha256(source.read_bytes() + rules).hexdigest()
