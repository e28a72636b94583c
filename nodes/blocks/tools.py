"""The means to run kernels on a block's columns."""

import time
from collections.abc import Callable, Generator
from typing import Any, NamedTuple, TypeAlias, TypeVar

from matchcover.base.columns import Cell, Column, zeros
from matchcover.base.kernels import compiled
from matchcover.nodes.model import Checkpoint, Exchange, Pause, Space, Step

_PLAIN_SECONDS = 0.08  # About what it takes to load LLVM and the solver's kernels.

Outcome = TypeVar("Outcome")
Work: TypeAlias = Generator[Step | Exchange | Checkpoint | Pause, None, Outcome]


class Tools(NamedTuple):
    """How this worker computes. It affects speed, never the answer."""

    jit: Callable[[Any], Any]  # As `Space.jit`.
    cell: Cell  # Holds weights and their sums.


def tools_for(space: Space) -> Tools:
    return Tools(space.jit, space.vertex_cell)


def compiling_late(tools: Tools) -> Tools:
    """For work of unknown length: tools that turn to compiled code once plain Python has taken as
    long as loading that would."""
    if tools.cell == "any":
        return tools
    due = time.process_time() + _PLAIN_SECONDS

    def jit(function: Any) -> Any:
        return compiled(function) if time.process_time() > due else tools.jit(function)

    return tools._replace(jit=jit)


def flags(count: int) -> Column:
    return zeros(count, "B")


def copied(outside: Column) -> Column:
    return memoryview(bytearray(outside))


def write(column: Column, first: int, values: Column | bytes) -> None:
    """Both must have the same kind of cell, unless `column` is a list."""
    column[first : first + len(values)] = values  # type: ignore[assignment]
