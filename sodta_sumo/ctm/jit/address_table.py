"""A table of the addresses and shapes of a named tuple's arrays, which compiled code reads by field name.

An array that is read from the table has no reference count, and LLVM is told that the table never changes.
That makes the model more than twice as fast as with Numba's own records.
This module leans on Numba's internals. Use it only through `bundles.py`, which checks that it works.
"""

# Numba's extension interface has no type annotations.
# mypy: disable-error-code="no-untyped-call, untyped-decorator, override, attr-defined"

import zlib
from collections.abc import Sequence
from functools import cache
from typing import Any, NamedTuple

import numba
import numpy as np
from numba.core.typing.templates import AttributeTemplate
from numba.extending import (
    NativeValue,
    infer_getattr,
    intrinsic,
    lower_getattr_generic,
    models,
    register_model,
    typeof_impl,
    unbox,
)


class _TableField(NamedTuple):
    """Where one field of a named tuple stands in its table."""

    name: str
    offset: int  # words from the start of the tuple's row
    numba_type: Any  # of an array, or the `AddressTableType` of a nested tuple


class AddressTable:
    """A row of words for each of some named tuples of one kind: each array's address, then its shape.

    A kernel sees the first row, and the others through `nth`.
    """

    def __init__(self, rows: Sequence[Any]):
        words: list[int] = []
        row_types = {_append_row(arrays, words) for arrays in rows}
        (self.numba_type,) = row_types

        self._rows = tuple(rows)  # keeps the arrays alive, and so their addresses valid
        self._words = np.array(words, np.uintp)
        self.address = self._words.ctypes.data


def _append_row(arrays: Any, words: list[int]) -> "AddressTableType":
    """Append the address and shape of each array to `words`, and return the type that finds them there."""
    row_start = len(words)
    fields = []
    for name, value in zip(arrays._fields, arrays, strict=True):
        offset = len(words) - row_start
        if isinstance(value, tuple):
            numba_type = _append_row(value, words)
        elif value.flags.c_contiguous:
            words.extend((value.ctypes.data, *value.shape))
            numba_type = _array_type(value.dtype, value.ndim)
        else:
            raise ValueError(f"{type(arrays).__name__}.{name} is not contiguous")
        fields.append(_TableField(name, offset, numba_type))
    return _table_type(type(arrays).__name__, tuple(fields), len(words) - row_start)


class AddressTableType(numba.types.Type):
    """Numba's type for the address table of one kind of named tuple. In compiled code it is one pointer."""

    def __init__(self, name: str, fields: tuple[_TableField, ...], row_words: int):
        self.fields = fields
        self.row_words = row_words
        # Compiled symbols are named after their types, so each set of fields needs a name of its own.
        checksum = zlib.crc32(repr(fields).encode())
        super().__init__(f"{name}{checksum:x}")

    @property
    def key(self) -> tuple[_TableField, ...]:
        return self.fields

    def field(self, name: str) -> _TableField | None:
        return next((field for field in self.fields if field.name == name), None)


_table_type = cache(AddressTableType)
register_model(AddressTableType)(models.OpaqueModel)


@cache
def _array_type(dtype: np.dtype[Any], dimensions: int) -> Any:
    return numba.types.Array(numba.from_dtype(dtype), dimensions, "C")


@typeof_impl.register(AddressTable)
def _type_of(table: AddressTable, _: Any) -> AddressTableType:
    return table.numba_type


@unbox(AddressTableType)
def _unbox(table_type: AddressTableType, table: Any, unboxer: Any) -> Any:
    """Generate the code that turns a table from Python into its pointer."""
    address = unboxer.pyapi.object_getattr_string(table, "address")
    pointer = unboxer.pyapi.long_as_voidptr(address)
    unboxer.pyapi.decref(address)
    return NativeValue(pointer)


@intrinsic
def nth(_: Any, table_type: AddressTableType, index: Any) -> Any:
    """Return the table that begins at the row `index`."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        table, row = arguments
        word = context.get_value_type(numba.intp)
        words = builder.bitcast(table, word.as_pointer())
        offset = builder.mul(row, word(table_type.row_words))
        return builder.bitcast(builder.gep(words, [offset]), table.type)

    return table_type(table_type, numba.intp), generate


@infer_getattr
class _FieldTypes(AttributeTemplate):
    """Tells Numba the type of each field of a table."""

    key = AddressTableType

    def generic_resolve(self, table_type: AddressTableType, name: str) -> Any:
        field = table_type.field(name)
        return None if field is None else field.numba_type


@lower_getattr_generic(AddressTableType)
def _read_field(context: Any, builder: Any, table_type: AddressTableType, table: Any, name: str) -> Any:
    """Generate the code that reads a field, which is an array or a nested table."""
    field = table_type.field(name)
    assert field is not None  # `_FieldTypes` has refused all other names
    word = context.get_value_type(numba.intp)
    words = builder.bitcast(table, word.as_pointer())
    if isinstance(field.numba_type, AddressTableType):
        return builder.bitcast(builder.gep(words, [word(field.offset)]), table.type)

    def read(offset: int) -> Any:
        value = builder.load(builder.gep(words, [word(offset)], inbounds=True))
        # No kernel writes the table. Knowing that, LLVM lifts the read out of a loop and can vectorize it.
        value.set_metadata("invariant.load", builder.module.add_metadata([]))
        return value

    address = read(field.offset)
    shape = [read(field.offset + 1 + axis) for axis in range(field.numba_type.ndim)]
    return _make_array(context, builder, field.numba_type, address, shape)


def _make_array(context: Any, builder: Any, array_type: Any, address: Any, shape: list[Any]) -> Any:
    """Generate Numba's structure for a C-contiguous array that nobody counts references to."""
    word = context.get_value_type(numba.intp)
    item_type = context.get_data_type(array_type.dtype)
    item_bytes = word(context.get_abi_sizeof(item_type))
    model = context.data_model_manager[array_type]
    position_of = model.get_field_position

    array = model.get_value_type()(None)
    data = builder.inttoptr(address, item_type.as_pointer())
    array = builder.insert_value(array, data, position_of("data"))
    array = builder.insert_value(array, item_bytes, position_of("itemsize"))

    items = word(1)
    for axis in reversed(range(len(shape))):
        stride = builder.mul(item_bytes, items)
        array = builder.insert_value(array, shape[axis], [position_of("shape"), axis])
        array = builder.insert_value(array, stride, [position_of("strides"), axis])
        items = builder.mul(items, shape[axis])
    return builder.insert_value(array, items, position_of("nitems"))
