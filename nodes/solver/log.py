"""The log of the reductions. Read backwards it lifts an answer, and as text it is their proof.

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
