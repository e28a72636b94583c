"""Columns, and the messages made of them. Each reader raises `PeerError` if in any doubt."""

from collections.abc import Callable, Generator
from typing import Any, NamedTuple, TypeAlias, TypeVar

from matchcover.base.columns import Cell, Column, unpack, zeros
from matchcover.base.errors import PeerError
from matchcover.base.kernels import kernel
from matchcover.nodes import wire
from matchcover.nodes.model import Checkpoint, Exchange, Pause, Space

Outcome = TypeVar("Outcome")
Work: TypeAlias = Generator[Exchange | Checkpoint | Pause, None, Outcome]

FRAME_BYTES = 1 << 28  # For `Stage.frame_bytes`. It holds the largest graph that `best` pools.
_TO_DIGITS = bytes.maketrans(b"\0\1", b"01")
_FROM_DIGITS = bytes.maketrans(b"01", b"\0\1")


class Tools(NamedTuple):
    """How this worker computes. It affects speed, never the answer."""

    jit: Callable[[Any], Any]  # As `Space.jit`.
    cell: Cell  # Holds weights and their sums.


def tools_for(space: Space) -> Tools:
    return Tools(space.jit, "any" if space.cell == "any" else "q")


def flags(count: int) -> Column:
    return zeros(count, "B")


def copied(outside: Column) -> Column:
    return memoryview(bytearray(outside))


def write(column: Column, first: int, values: Column | bytes) -> None:
    """Both must have the same kind of cell, unless `column` is a list."""
    column[first : first + len(values)] = values  # type: ignore[assignment]


def picked(tools: Tools, values: Column, members: Column, cell: Cell = "B") -> Column:
    """The value of each of `members`."""
    found = zeros(len(members), cell)
    tools.jit(_pick)(values, members, found)
    return found


@kernel
def _pick(values: Column, members: Column, found: Column) -> None:
    for at in range(len(members)):
        found[at] = values[members[at]]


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
    return unpack(data, count, tools.cell, 1 << (8 * len(data) if tools.cell == "any" else 62))
