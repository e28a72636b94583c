"""The log of the reductions. It carries answers to the core and back, and as text it is the proof.

It is one column, in which negative tags stand among the vertices' numbers:

    DOMINANCE v u        TWINS v u        STRUCTION v  GROUP name members...  GROUP ...

docs/certificate.md gives the text.
"""

from matchcover.base.columns import Column
from matchcover.base.kernels import kernel

DOMINANCE, TWINS, STRUCTION, GROUP = -1, -2, -3, -4
_SPELLINGS = {DOMINANCE: ";d", TWINS: ";t", STRUCTION: ";s", GROUP: ","}

END = b"e 1;"  # Counts all that is left, in full.


def spell(log: Column) -> bytes:
    return (_spell(log)[1:] + ";").encode() if len(log) else b""


def component(members: Column) -> bytes:
    return f"c{_spell(members)};".encode()


def branch(v: int) -> bytes:
    return b"b %d;" % v


def end(scale: int, groups: Column) -> bytes:
    """Each group is GROUP, its value and its members."""
    return f"e {scale}{_spell(groups)};".encode()


def search(order: Column, floor: int, tree: bytes) -> bytes:
    """A whole proof, from a `tree` that numbers the vertices as in `order`."""
    return b"%bx %d%b;%b" % (component(order), floor, tree, END)


def _spell(entries: Column) -> str:
    text = " %d" * len(entries) % tuple(entries)
    for tag, spelling in _SPELLINGS.items():
        text = text.replace(f" {tag}", spelling)
    return text


@kernel
def undo(log: Column, outside: Column) -> None:
    """Turn an answer for the graph after the steps into one for the graph before them."""
    end, chosen, chosen_end = len(log), 0, 0
    for at in range(len(log) - 1, -1, -1):
        if log[at] == TWINS:
            outside[log[at + 2]] = outside[log[at + 1]]
        elif log[at] == GROUP and outside[log[at + 1]]:
            chosen, chosen_end = at + 1, end
        elif log[at] == STRUCTION:
            outside[log[at + 1]] = chosen == 0
            for member in log[chosen:chosen_end]:
                outside[member] = 1
            chosen = chosen_end = 0
        if log[at] < 0:
            end = at


@kernel
def redo(log: Column, numbers: int, outside: Column) -> None:
    """Carry an answer through the steps, from a graph with so many `numbers`. It loses weight only
    where dominance removes one of its vertices, since the log doesn't say whom to trade for it."""
    chosen = most = 0
    for at in range(len(log)):
        if log[at] == TWINS:
            outside[log[at + 1]] |= outside[log[at + 2]]
        elif log[at] == STRUCTION:
            # The answer's own set, if it is listed, holds every other that lies within the answer.
            end, chosen, most = at + 2, 0, 0
            while end < len(log) and log[end] == GROUP:
                name = end = end + 1
                size = held = 0
                while end < len(log) and log[end] >= 0:
                    size, held, end = size + (log[end] < numbers), held + outside[log[end]], end + 1
                if held == size and size > most:
                    chosen, most = name, size
        elif log[at] == GROUP:
            outside[log[at + 1]] = at + 1 == chosen
            numbers = max(numbers, log[at + 1] + 1)
