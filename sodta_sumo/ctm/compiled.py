"""How kernels are compiled: once, cached on disk, and free of the interpreter lock."""

# Numba's extension interface has no type annotations.
# mypy: disable-error-code="no-untyped-call, call-overload"

import hashlib
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler

from sodta_sumo.ctm.arrays import Floats

Function = TypeVar("Function", bound=Callable[..., object])


class _Part(JITCodeLibrary):
    """Code that is only ever linked into a kernel, and so is optimized and assembled only there.

    Numba would do both for each rule, and again for each caller on the way up to the kernel.
    """

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True


class _PartCompiler(Compiler):
    def compile_extra(self, func: Any) -> Any:
        self.state.library = _Part(self.state.targetctx.codegen(), func.__qualname__)
        self.state.flags.no_compile = True
        # Numba looks code up by its entry point, which must be a built-in of its own. None is ever called.
        result = super().compile_extra(func)._replace(entry_point={}.update)
        result.target_context.insert_user_function(result.entry_point, result.fndesc, [result.library])
        return result


def rule(function: Function, counted: bool = False) -> Function:
    """A part of a kernel, for compiled code only. It allocates nothing, so it counts no references."""
    options = {"_nrt": counted, "no_rewrites": True, "no_cpython_wrapper": True, "no_cfunc_wrapper": True}
    return cast(Function, numba.njit(error_model="numpy", pipeline_class=_PartCompiler, **options)(function))


def view(function: Function) -> Function:
    """A rule that returns a part of a bundle's array, which Numba allows only where it counts references."""
    return rule(function, counted=True)


@rule
def clear(values: Floats) -> None:
    """`values[:] = 0`, which as a slice takes far longer to compile."""
    for place in range(len(values)):
        values[place] = 0.0


def kernel(function: Function) -> Function:
    """A compiled function that Python calls."""
    compiled = numba.njit(cache=True, nogil=True, no_cfunc_wrapper=True, error_model="numpy")(function)
    # Numba watches only the kernel's own file, and would keep stale code after an edit to a rule.
    with suppress(AttributeError):
        compiled._cache._cache_file._source_stamp = _digest(Path(function.__code__.co_filename))
    return cast(Function, compiled)


@cache
def _digest(source: Path) -> str:
    """A hash of a kernel's file and of the files beside it that define rules."""
    siblings = (path.read_bytes() for path in sorted(source.parent.glob("*.py")))
    rules = b"".join(text for text in siblings if b"\n@rule" in text or b"\n@unbox" in text)
    return hashlib.sha256(source.read_bytes() + rules).hexdigest()
