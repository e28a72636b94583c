"""A PyArrow column of any type as the cells of a table. What no cell can hold is a fault."""

import binascii
from collections.abc import Iterator
from typing import Any

import pyarrow
from pyarrow import compute, types

from matchcover.base.text import quoted
from matchcover.graphs.formats.names import faulty_cell

_TEXT = pyarrow.large_string()
_UNWRITABLE = ("\n", "\r", "\0", "\ufeff")  # A `Source` would split the row, or drop them.
_UUID_BYTES = 16
_SURELY_TEXT = "^[ -~]*$"  # One random UUID in ten million is all such bytes.


def cells_of(name: str, column: Any) -> Any:
    """Integers stay as they are, and all else becomes text. A null stays null."""
    kind = column.type
    if types.is_integer(kind):
        return column
    if types.is_dictionary(kind):
        return cells_of(name, column.dictionary_decode())
    if isinstance(kind, pyarrow.BaseExtensionType):
        is_uuid = kind.extension_name == "arrow.uuid"
        return _uuids(column.storage) if is_uuid else cells_of(name, column.storage)
    if types.is_struct(kind) and kind.num_fields:
        return _whole(name, column)
    if types.is_nested(kind):
        fault = faulty_cell(f"a list in {quoted(name)}; write a row for each item")
        return pyarrow.repeat(fault, len(column))
    if types.is_fixed_size_binary(kind) and kind.byte_width == _UUID_BYTES:
        binary = column.cast("large_binary")
        is_text = compute.match_substring_regex(binary, _SURELY_TEXT)
        return compute.if_else(is_text, binary, _uuids(column).cast("large_binary")).cast(_TEXT)
    if types.is_floating(kind):
        return _floats(column)
    if types.is_temporal(kind) or types.is_decimal(kind) or types.is_boolean(kind):
        try:
            return column.cast(_TEXT)
        except pyarrow.ArrowException:  # A time zone that this machine doesn't know.
            return column.cast(pyarrow.timestamp(kind.unit)).cast(_TEXT)
    return _strings(name, column.cast("large_binary"))


def fields_of(name: str, column: Any) -> Iterator[tuple[str, Any]]:
    """A struct's fields at any depth, each with a name such as 'i.s'."""
    if types.is_struct(column.type):
        for field, values in zip(column.type, column.flatten(), strict=True):
            yield f"{name}.{field.name}", values
            yield from fields_of(f"{name}.{field.name}", values)


def _whole(name: str, struct: Any) -> Any:
    """Its fields, by name, as `joined_name` joins them, or null if they all are."""
    fields = zip((field.name for field in struct.type), struct.flatten(), strict=True)
    in_order = sorted(fields, key=lambda field: field[0])  # The two ends' orders may differ.
    parts = [cells_of(name, values).cast(_TEXT) for _, values in in_order]
    if len(parts) == 1:
        return parts[0]
    present = compute.coalesce(*parts).is_valid()
    for mark in "\\+":
        parts = [compute.replace_substring(part, mark, f"\\{mark}") for part in parts]
    plus = pyarrow.scalar("+", _TEXT)
    whole = compute.binary_join_element_wise(*parts, plus, null_handling="replace")
    return compute.if_else(present, whole, None)


def _floats(column: Any) -> Any:
    """pandas makes floats of ids with nulls among them, so a whole one is spelt as an integer."""
    text = column.cast(_TEXT)
    if b"+" not in _bytes_of(text):
        return text
    exact_below = float(1 << (53 if column.type.bit_width == 64 else 24))
    column = column.cast("float64")
    is_whole = compute.and_(
        compute.equal(column, compute.floor(column)), compute.less(compute.abs(column), exact_below)
    )
    whole = compute.if_else(is_whole, column, None).cast("int64")
    return compute.coalesce(whole.cast(_TEXT), text)


def _strings(name: str, binary: Any) -> Any:
    data = _bytes_of(binary)
    if not any(mark.encode() in data for mark in _UNWRITABLE):
        try:
            return binary.cast(_TEXT)
        except pyarrow.ArrowInvalid:
            pass
    values = binary.to_pylist()
    return pyarrow.array([None if x is None else _string(name, x) for x in values], _TEXT)


def _string(name: str, value: bytes) -> str:
    try:
        text = value.decode()
    except UnicodeError:
        cause = "is not UTF-8"
    else:
        if not any(map(text.__contains__, _UNWRITABLE)):
            return text
        cause = "holds a line break, a NUL or a byte-order mark"
    spelt = repr(value[:40])[2:-1].replace('"', "'")
    return faulty_cell(f"'{spelt}' in {quoted(name)}, which {cause}; write it as plain text")


def _uuids(column: Any) -> Any:
    present, data = column.buffers()
    buffers = [present, pyarrow.py_buffer(binascii.hexlify(data or b""))]
    kind = pyarrow.binary(2 * _UUID_BYTES)
    text = pyarrow.Array.from_buffers(kind, len(column), buffers, offset=column.offset)
    text = text.cast("large_binary")
    for at in (20, 16, 12, 8):
        text = compute.binary_replace_slice(text, at, at, "-")
    return text.cast(_TEXT)


def _bytes_of(text: Any) -> bytes:
    """All of a column's text, end to end."""
    return bytes(text.buffers()[2] or b"")
