"""Tables that a known tool writes in a way of its own, which their headers give away."""

import re
from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

from matchcover.base.text import quoted
from matchcover.graphs.formats.draft import Draft
from matchcover.graphs.formats.names import faulty_cell
from matchcover.graphs.formats.tables.cells import heading
from matchcover.graphs.formats.tables.column_values import Values
from matchcover.graphs.formats.tables.ends import Ends
from matchcover.graphs.formats.tables.headings import has_usual_ends, named_pairs

_INTERACTION = re.compile(r"(?<=.) \(((?:[^()]|\([^()]*\))+)\)(?= [^(])")
_FAMILY = re.compile(r"\A(?:[^\\+]|\\.)*\+|\\(.)")  # With the escapes of `joined_name`.
# In genetics, a person's id may hold only within a family, and a position within a chromosome.
_FAMILIES, _PEOPLE = "fid|fam(?:ily)?(?:id)?", "i?id|ind(?:iv|ividual)?(?:id)?|sample"
_CHROMOSOMES, _POSITIONS = "chr(?:om)?", "bp|pos(?:ition)?"
_VARIANTS = "snp|rs(?:id)?|variant(?:id)?|marker|id"


class Dialect(NamedTuple):
    """The last two fields are those of `Columns`."""

    ends: Ends
    split: Callable[[str, str], Sequence[str]] | None = None
    vertex_column: int | None = None


def of_table(header: Sequence[str], body: Sequence[Sequence[str]]) -> Dialect | None:
    if found := _with_nodes(header, body):
        return found
    return None if has_usual_ends(header) else _genetic(header, body) or _in_one_cell(header, body)


def _with_nodes(header: Sequence[str], body: Sequence[Sequence[str]]) -> Dialect | None:
    """Neo4j lists nodes, and then relationships. Other such tables show in their first rows."""
    if {"_id", "_start", "_end"}.issubset(header):
        ends = Ends(header.index("_start"), header.index("_end"), named=True)
        return Dialect(ends, vertex_column=header.index("_id"))
    imported = [at for end in (":START_ID", ":END_ID") for at, x in enumerate(header) if end in x]
    pairs = [imported] if len(imported) == 2 else [[*x[:2]] for x in named_pairs(header)[:1]]
    keys = [at for at, cell in enumerate(header) if heading(cell) == "id" or ":ID" in cell]
    for (tail, head), key in zip(pairs, keys, strict=False):
        ids, tails, heads = (Values(body, at) for at in (key, tail, head))
        rows = zip(ids.cells, tails.cells, heads.cells, strict=True)
        if not tails.distinct.isdisjoint(name for name, v, u in rows if not (v or u)):
            return Dialect(Ends(tail, head, named=True), vertex_column=key)
    return Dialect(Ends(imported[0], imported[1], named=True)) if len(imported) == 2 else None


def _genetic(header: Sequence[str], body: Sequence[Sequence[str]]) -> Dialect | None:
    """Pairs of people or of variants, as PLINK and KING write them."""
    keys = list(map(heading, header))

    def columns(stem: str, marks: Sequence[str] = ("[1a]", "[2b]")) -> list[int]:
        found = [
            at for x in marks for at, key in enumerate(keys) if re.fullmatch(f"(?:{stem}){x}", key)
        ]
        return found if len(found) == 2 else []

    if columns(_POSITIONS) and (ids := columns(_VARIANTS)):
        return Dialect(Ends(ids[0], ids[1], named=True))
    for group, member in (_FAMILIES, _PEOPLE), (_CHROMOSOMES, _POSITIONS):
        groups, ids = columns(group) or columns(group, ("", "")), columns(member)
        # To a GIS, FID is the number of the row.
        if (
            groups
            and ids
            and ("kinship" in keys or len(set(groups)) > 1 or not Values(body, groups[0]).serial)
        ):
            return Dialect(Ends(ids[0], ids[1], "", True, ((groups[0],), (groups[1],)), True))
    return None


def _in_one_cell(header: Sequence[str], body: Sequence[Sequence[str]]) -> Dialect | None:
    """Cytoscape's 'a (interacts with) b'."""
    if header[2:] and {"SUID", "interaction", "shared name"}.isdisjoint(header):
        return None
    for at in [header.index(x) for x in ("shared name", "name") if x in header] if header else [0]:
        cuts = [_INTERACTION.findall(cell) for cell in Values(body, at).cells]
        if 2 * sum(map(bool, cuts)) > len(body):
            known = {cell for row in body for cell in row if not cell.isdigit()}  # In a column.
            known |= {found[0] for found in cuts if len(found) == 1}
            return Dialect(Ends(at, at, named=True), partial(_interactors, known))
    return None


def _interactors(known: set[str], cell: str, _: str) -> Sequence[str]:
    """The ends in 'a (interacts with) b'. The `known` interactions settle where to cut it."""
    cuts = list(_INTERACTION.finditer(cell))
    cuts = [cut for cut in cuts if cut[1] in known] or cuts
    if cuts[1:]:
        cause = f"in one column with the other, as {quoted(cell)}, which has no one place to cut"
        return [faulty_cell(f"{cause}; give each end a column")] * 2
    return (cell[: cuts[0].start()], cell[cuts[0].end() + 1 :]) if cuts else ("", "")


def drop_needless_families(draft: Draft) -> None:
    """A person goes by their own id alone, unless two families have one such id."""
    whole = (draft.columns or ["FID+IID"])[0]
    own = [_FAMILY.sub(lambda found: found[1] or "", name) for name in draft.names]
    if len(set(own)) == len(own):
        draft.nodes = [node[-1] if isinstance(node, tuple) else node for node in draft.nodes]
        draft.rename(own)
        draft.notes.append(f"names are distinct without {whole.partition('+')[0]}, so leave it out")
    else:
        draft.notes.append(f"ids repeat, so names are {whole}, as in {quoted(draft.names[0])}")
