"""The means to run kernels on a block's columns."""

import time
from collections.abc import Callable, Generator
from typing import Any, NamedTuple, TypeAlias, TypeVar

from matchcover.base.columns import Cell, Column, zeros
from matchcover.base.kernels import can_compile, compiled
from matchcover.nodes.model import Checkpoint, Exchange, Pause, Space, Step

_PLAIN_SECONDS = 0.15  # About what it takes to load LLVM and the solver's kernels.

Outcome = TypeVar("Outcome")
Work: TypeAlias = Generator[Step | Exchange | Checkpoint | Pause, None, Outcome]


class Tools(NamedTuple):
    """How this worker computes. It affects speed, never the answer."""

    jit: Callable[[Any], Any]  # As `Space.jit`.
    cell: Cell  # Holds weights and their sums.
    wider: "Tools | None" = None  # If these work on lists: for work that proves to be long.


def tools_for(space: Space) -> Tools:
    return Tools(space.jit, space.vertex_cell)


def compiling_late(space: Space) -> Tools:
    """For work of unknown length: tools that turn to compiled code once plain Python has taken as
    long as loading that would."""
    tools, due = tools_for(space), time.process_time() + _PLAIN_SECONDS

    def jit(function: Any) -> Any:
        return compiled(function) if time.process_time() > due else tools.jit(function)

    if tools.cell != "any":
        return tools._replace(jit=jit)
    return tools._replace(wider=Tools(jit, "w") if space.may_widen and can_compile() else None)


def flags(count: int) -> Column:
    return zeros(count, "B")


def copied(outside: Column) -> Column:
    return memoryview(bytearray(outside))


def write(column: Column, first: int, values: Column | bytes) -> None:
    """Both must have the same kind of cell, unless `column` is a list."""
    column[first : first + len(values)] = values  # type: ignore[assignment]
