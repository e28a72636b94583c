"""A result as a folder of shares, which `--output NAME.parts` writes.

Shares hold no names. They number the vertices in the order of the graph's file.
"""

import contextlib
import hashlib
import os
from collections.abc import Iterator
from itertools import accumulate, pairwise
from pathlib import Path

from matchcover.base.columns import Column
from matchcover.base.errors import InputError, VerificationError
from matchcover.base.exact import spell
from matchcover.base.parts.folders import MANIFEST, SPLIT_RESULT
from matchcover.base.progress import Progress
from matchcover.base.rows import inverse, take
from matchcover.certificate.duals import Duals
from matchcover.certificate.shares import Share, Units
from matchcover.graphs.graph import Graph
from matchcover.graphs.ordering import in_order_of_name
from matchcover.graphs.source import GraphSource
from matchcover.results import reader, writer
from matchcover.results.constraints import Constraints
from matchcover.results.fields import MAX_DIGITS, Fields, field, number
from matchcover.results.result import Result
from matchcover.results.shares import HeldShare, Shares, StoredShares

FORMAT = 1


def write(result: Result, folder: Path) -> None:
    graph, shares = result.graph, result.shares
    if isinstance(graph, Graph) and graph.file_order is not None:
        shares = _renumbered(shares, graph.file_order)
    with SPLIT_RESULT.writing(folder) as draft:
        listed = []
        for at, (first, end) in enumerate(pairwise(shares.firsts) if graph.vertex_count else ()):
            name, digest = f"share-{at:04d}.columns", hashlib.sha256()
            with (draft / name).open("wb") as file:
                for chunk in shares.chunks(at):
                    file.write(chunk)
                    digest.update(chunk)
            sha256 = digest.hexdigest()
            listed.append({"file": name, "sha256": sha256, "first": first, "vertices": end - first})
        fields = {"kind": SPLIT_RESULT.kind, "format": FORMAT, "result": writer.head(result)}
        fields["decimals"] = shares.units._asdict()
        fields["has_cliques"] = result.clique_bound is not None
        (draft / MANIFEST).write_text(writer.json_text(fields | {"shares": listed}) + "\n")


def read(path: Path, graph: GraphSource, given: Constraints, progress: Progress) -> Result:
    """Such a folder or else a result file, checked. It raises as `reader.parse` does."""
    if not path.is_dir():
        return reader.read(path, graph, given)
    manifest = SPLIT_RESULT.manifest(path)
    if manifest.get("format") != FORMAT:
        raise InputError(f"{path} is in a format unknown to this matchcover, which reads {FORMAT}")
    shares = _shares_in(path, manifest, graph)
    try:
        return _checked(manifest, graph, shares, given, progress)
    except VerificationError:
        # Before results had `checked_by`, a run by name wrote one share, in the order of the names.
        if len(shares) == 1 and "checked_by" not in field(manifest, "result", dict):
            order = in_order_of_name(graph.load_whole()).file_order
            assert order is not None
            with contextlib.suppress(VerificationError):
                return _checked(manifest, graph, _renumbered(shares, order), given, progress)
        raise


def cover_in(folder: Path, graph: GraphSource) -> list[str]:
    """The names inside. Shares hold only numbers, so they must check out against this graph."""
    try:
        fields = field(SPLIT_RESULT.manifest(folder), "result", dict)
        lists = (field(fields, key, list, []) for key in ("required", "forbidden"))
        given = Constraints.named(graph, *([str(name) for name in names] for names in lists))
        inside = read(folder, graph, given, Progress()).inside
    except VerificationError as error:
        raise InputError(
            f"{folder} holds no names, and is not a result for this very graph ({error}); "
            "give a .csv or .json output instead"
        ) from None
    return [name for name, is_inside in zip(graph.names, inside, strict=True) if is_inside]


def _checked(
    manifest: Fields, graph: GraphSource, shares: Shares, given: Constraints, progress: Progress
) -> Result:
    fields, has_cliques = field(manifest, "result", dict), field(manifest, "has_cliques", bool)
    bound = number(field(fields, "proof", dict).get("bound"), "the proof's bound")
    result = reader.checked(fields, graph, given, shares, bound if has_cliques else None, progress)
    if not has_cliques and bound != result.bound:
        raise VerificationError(
            f"the duals give the bound {spell(result.bound)}, not {spell(bound)}"
        )
    return result


def _renumbered(shares: Shares, numbers: Column) -> Shares:
    """With `numbers[v]` in place of each vertex v."""
    inside, (tails, heads, values), cliques = Share.joined(list(shares))
    share = Share(
        take(inside, inverse(numbers)),
        Duals(take(numbers, tails), take(numbers, heads), values),
        cliques._replace(members=take(numbers, cliques.members)),
    )
    return HeldShare(share, shares.units)


def _shares_in(folder: Path, manifest: Fields, graph: GraphSource) -> StoredShares:
    listed = [field({"share": each}, "share", dict) for each in field(manifest, "shares", list)]
    counts = [field(each, "vertices", int) for each in listed]
    firsts = list(accumulate(counts, initial=0))
    if firsts[-1] != graph.vertex_count or min(counts, default=1) < 1:
        raise VerificationError(
            f"the result is for a graph with {firsts[-1]} vertices, and this one has "
            f"{graph.vertex_count}"
        )
    units = Units(*(field(field(manifest, "decimals", dict), tag, int) for tag in Units._fields))
    if not 0 <= min(units) <= max(units) <= MAX_DIGITS:
        raise VerificationError("'decimals' is out of range")
    paths = [folder / Path(field(each, "file", str)).name for each in listed]
    for path, each in zip(paths, listed, strict=True):
        with _reading(path), path.open("rb") as file:
            digest = hashlib.file_digest(file, "sha256").hexdigest()
        if digest != each.get("sha256"):
            raise VerificationError(f"{path} is damaged, or belongs to another result")

    def read(at: int, start: int, count: int) -> bytes:
        with _reading(paths[at]), paths[at].open("rb", buffering=0) as file:
            return os.pread(file.fileno(), count, start)

    return StoredShares(graph, firsts, units, read)


@contextlib.contextmanager
def _reading(path: Path) -> Iterator[None]:
    try:
        yield
    except (OSError, ValueError) as error:
        raise InputError(f"cannot read {path}: {getattr(error, 'strerror', error)}") from None
