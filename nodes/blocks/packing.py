"""What the workers' messages are made of. Each reader raises `PeerError` if in any doubt."""

from typing import Any

from matchcover.base.columns import Column, unpack
from matchcover.base.errors import PeerError
from matchcover.nodes import wire
from matchcover.nodes.blocks.tools import Tools

_TO_DIGITS = bytes.maketrans(b"\0\1", b"01")
_FROM_DIGITS = bytes.maketrans(b"01", b"\0\1")


def read(kind: Any, data: bytes) -> Any:
    """Undo `wire.dumps` of a `kind`."""
    return wire.builder(kind)(wire.loads(data))


def pack_bits(values: Column) -> bytes:
    digits = b"1" + bytes(values).translate(_TO_DIGITS)
    return int(digits, 2).to_bytes(len(values) // 8 + 1, "little")


def unpack_bits(data: bytes, count: int) -> Column:
    bits = int.from_bytes(data, "little")
    if bits.bit_length() != count + 1:
        raise PeerError(f"{len(data)} bytes don't hold {count} bits")
    return memoryview(bytearray(f"{bits:b}"[1:].encode().translate(_FROM_DIGITS)))


def unpack_weights(tools: Tools, data: bytes, count: int) -> Column:
    return unpack(data, count, tools.cell, 1 << (62 if tools.cell == "q" else 8 * len(data)))
