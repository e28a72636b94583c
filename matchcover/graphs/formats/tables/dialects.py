"""Tables that a known tool writes in a way of its own, which their headers give away."""

import re
from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

from matchcover.base.text import quoted
from matchcover.graphs.formats.draft import Draft
from matchcover.graphs.formats.tables.column_values import Values
from matchcover.graphs.formats.tables.ends import Ends
from matchcover.graphs.formats.tables.headings import has_usual_ends

_INTERACTION = re.compile(r"(?<=.) \(((?:[^()]|\([^()]*\))+)\)(?= [^(])")
_FAMILY = re.compile(r"\A(?:[^\\+]|\\.)*\+|\\(.)")  # With the escapes of `joined_name`.
# PLINK and KING: the columns of each end, and another that gives the table away.
_GENETICS = (
    ("FID1 IID1", "FID2 IID2", "FID1"),
    ("FID1 ID1", "FID2 ID2", "FID1"),
    ("FID ID1", "FID ID2", "FID"),
    ("SNP_A", "SNP_B", "BP_A"),
    ("ID_A", "ID_B", "POS_A"),
)


class Dialect(NamedTuple):
    """The last two fields are those of `Columns`."""

    ends: Ends
    split: Callable[[str, str], Sequence[str]] | None = None
    vertex_column: int | None = None


def of_table(header: Sequence[str], body: Sequence[Sequence[str]]) -> Dialect | None:
    if {"_id", "_start", "_end"}.issubset(header):  # Neo4j lists nodes, and then relationships.
        ends = Ends(header.index("_start"), header.index("_end"), named=True)
        return Dialect(ends, vertex_column=header.index("_id"))
    imported = [at for end in (":START_ID", ":END_ID") for at, x in enumerate(header) if end in x]
    if len(imported) == 2:  # What it takes in.
        return Dialect(Ends(imported[0], imported[1], named=True))
    if has_usual_ends(header):
        return None
    keys = [cell.lstrip("#").upper() for cell in header]
    for names in (x for x in _GENETICS if set(" ".join(x).split()).issubset(keys)):
        tail, head = (tuple(map(keys.index, side.split())) for side in names[:2])
        return Dialect(Ends(tail[-1], head[-1], "", True, (tail[:-1], head[:-1]), len(tail) > 1))
    if len(header) < 3 or {"SUID", "interaction", "shared name"}.intersection(header):  # Cytoscape.
        for at in (header.index(name) for name in ("shared name", "name") if name in header):
            cuts = (_INTERACTION.search(cell) for cell in Values(body, at).cells)
            if 2 * sum(map(bool, cuts)) > len(body):
                known = {cell for row in body for cell in row}  # The interaction has a column too.
                return Dialect(Ends(at, at, named=True), partial(_interactors, known))
    return None


def _interactors(known: set[str], cell: str, _: str) -> Sequence[str]:
    """The ends in 'a (interacts with) b'. They are blank unless there is just one way to cut it."""
    cuts = list(_INTERACTION.finditer(cell))
    cuts = [cut for cut in cuts if cut[1] in known] or cuts
    return (cell[: cuts[0].start()], cell[cuts[0].end() + 1 :]) if len(cuts) == 1 else ("", "")


def drop_needless_families(draft: Draft) -> None:
    """A person goes by their own id alone, unless two families have one such id."""
    own = [_FAMILY.sub(lambda found: found[1] or "", name) for name in draft.names]
    if len(set(own)) == len(own):
        draft.nodes = [node[-1] if isinstance(node, tuple) else node for node in draft.nodes]
        draft.rename(own)
        draft.notes.append("no id is in two families, so names leave out FID")
    else:
        draft.notes.append(
            f"ids repeat across families, so names are FID+IID: {quoted(draft.names[0])}"
        )
