"""The means to run kernels on a block's columns."""

from collections.abc import Callable, Generator
from typing import Any, NamedTuple, TypeAlias, TypeVar

from matchcover.base.columns import Cell, Column, zeros
from matchcover.base.kernels import kernel
from matchcover.nodes.model import Checkpoint, Exchange, Pause, Space, Step
from matchcover.nodes.transport import gather

Outcome = TypeVar("Outcome")
Work: TypeAlias = Generator[Step | Exchange | Checkpoint | Pause, None, Outcome]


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
    tools.jit(gather)(values, members, found)
    return found


def counting(tools: Tools, first: int, count: int) -> Column:
    tools.jit(_count_from)(first, numbers := zeros(count, "i"))
    return numbers


@kernel
def _count_from(first: int, numbers: Column) -> None:
    for at in range(len(numbers)):
        numbers[at] = first + at
