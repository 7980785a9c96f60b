"""Hand a named tuple of arrays to a kernel as one pointer.

Numba passes a tuple by value, seven words for each array, through every call. With the sweeps' seventy
arrays that slows both their compilation and each call of a rule. A bundle is a table
of the arrays' addresses and shapes, and compiled code reads its fields by name as it would the tuple's.
"""

# Numba's extension interface has no type annotations.
# mypy: disable-error-code="no-untyped-call, untyped-decorator, override, attr-defined"

import zlib
from functools import cache
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core.typing.templates import AttributeTemplate
from numba.extending import (
    NativeValue,
    infer_getattr,
    lower_getattr_generic,
    models,
    register_model,
    unbox,
)

Arrays = TypeVar("Arrays", bound=tuple[Any, ...])
Layout = tuple[tuple[str, int, Any], ...]  # each field's name, place in the table and Numba type


def bundle(arrays: Arrays) -> Arrays:
    """`arrays` as an argument for a kernel. Its fields are C-contiguous arrays, or more such tuples."""
    return arrays if numba.config.DISABLE_JIT else cast(Arrays, _Bundle(arrays))


class _Bundle:
    def __init__(self, arrays: Any):
        words: list[int] = []
        self._numba_type_ = _describe(arrays, words)
        self._owners = arrays, np.array(words, np.uintp)  # keeps every address valid
        self.address = self._owners[1].ctypes.data


def _describe(arrays: Any, words: list[int]) -> Any:
    """Append each array's address and shape to `words`, and return the type that finds them there."""
    first, layout = len(words), []
    for name, field in zip(arrays._fields, arrays, strict=True):
        place = len(words) - first
        if isinstance(field, tuple):
            layout.append((name, place, _describe(field, words)))
        elif field.flags.c_contiguous:
            words += (field.ctypes.data, *field.shape)
            layout.append((name, place, _array_type(field.dtype, field.ndim)))
        else:
            raise ValueError(f"{type(arrays).__name__}.{name} is not contiguous")
    return _bundle_type(type(arrays).__name__, tuple(layout))


class BundleType(numba.types.Type):
    def __init__(self, name: str, layout: Layout):
        self.layout = layout
        # Compiled symbols are named after their types, so each layout needs a name of its own.
        super().__init__(f"{name}{zlib.crc32(repr(layout).encode()):x}")

    @property
    def key(self) -> Layout:
        return self.layout

    def field(self, name: str) -> tuple[int, Any]:
        return next(((place, kind) for field, place, kind in self.layout if field == name), (0, None))


_bundle_type = cache(BundleType)
register_model(BundleType)(models.OpaqueModel)


@cache
def _array_type(dtype: np.dtype[Any], dimensions: int) -> Any:
    return numba.types.Array(numba.from_dtype(dtype), dimensions, "C")


@unbox(BundleType)
def _unbox(kind: BundleType, instance: Any, unboxer: Any) -> Any:
    address = unboxer.pyapi.object_getattr_string(instance, "address")
    pointer = unboxer.pyapi.long_as_voidptr(address)
    unboxer.pyapi.decref(address)
    return NativeValue(pointer)


@infer_getattr
class _Fields(AttributeTemplate):
    key = BundleType

    def generic_resolve(self, kind: BundleType, name: str) -> Any:
        return kind.field(name)[1]


@lower_getattr_generic(BundleType)
def _read_field(context: Any, builder: Any, kind: BundleType, table: Any, name: str) -> Any:
    place, field = kind.field(name)
    word = context.get_value_type(numba.intp)
    words = builder.bitcast(table, word.as_pointer())
    if isinstance(field, BundleType):
        return builder.bitcast(builder.gep(words, [word(place)]), table.type)

    def read(offset: int) -> Any:
        value = builder.load(builder.gep(words, [word(place + offset)], inbounds=True))
        # No kernel writes the table. Knowing that, LLVM lifts the read out of a loop and can vectorize it.
        value.set_metadata("invariant.load", builder.module.add_metadata([]))
        return value

    model, item = context.data_model_manager[field], context.get_data_type(field.dtype)
    part = model.get_field_position
    array = builder.insert_value(
        model.get_value_type()(None), builder.inttoptr(read(0), item.as_pointer()), part("data")
    )
    size, count = word(context.get_abi_sizeof(item)), word(1)
    for axis in reversed(range(field.ndim)):
        length = read(1 + axis)
        array = builder.insert_value(array, length, [part("shape"), axis])
        array = builder.insert_value(array, builder.mul(size, count), [part("strides"), axis])
        count = builder.mul(count, length)
    return builder.insert_value(builder.insert_value(array, size, part("itemsize")), count, part("nitems"))
