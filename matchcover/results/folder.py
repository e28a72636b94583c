"""A result as a folder of shares, which `--output NAME.parts` writes.

Shares hold no names, and nor does the file of a certificate's steps. They number the vertices in
the order of the graph's file, unless the manifest gives a split graph's own `numbering`.
"""

import contextlib
import hashlib
import json
import os
from collections.abc import Iterable, Iterator
from itertools import accumulate, compress, pairwise
from pathlib import Path
from typing import TYPE_CHECKING

from matchcover.base.columns import Column
from matchcover.base.errors import InputError, VerificationError
from matchcover.base.exact import spell
from matchcover.base.parts.folders import MANIFEST, NUMBERING, SPLIT_RESULT, STEPS
from matchcover.base.progress import Progress
from matchcover.base.rows import inverse, is_permutation, take
from matchcover.base.text import quoted
from matchcover.certificate.duals import Duals
from matchcover.certificate.shares import Share, Units
from matchcover.graphs.graph import Graph
from matchcover.graphs.ordering import in_order_of_name, renumbered
from matchcover.graphs.source import GraphSource
from matchcover.graphs.split.graph import SplitGraph
from matchcover.results import pieces, reader, writer
from matchcover.results.constraints import Constraints
from matchcover.results.fields import MAX_DIGITS, Fields, field, number
from matchcover.results.result import Result
from matchcover.results.shares import HeldShare, Shares, StoredShares

if TYPE_CHECKING:
    from matchcover.certificate.steps import Piece

FORMAT, RENUMBERED_FORMAT = 1, 2


def write(result: Result, folder: Path) -> None:
    graph, shares = result.graph, result.shares
    file_order = graph.file_order if isinstance(graph, Graph) else None
    if file_order is not None:
        shares = _renumbered(shares, file_order)
    with SPLIT_RESULT.writing(folder) as draft:
        listed = []
        for at, (first, end) in enumerate(pairwise(shares.firsts) if graph.vertex_count else ()):
            entry = _written(draft / f"share-{at:04d}.columns", shares.chunks(at))
            listed.append(entry | {"first": first, "vertices": end - first})
        fields = {"kind": SPLIT_RESULT.kind, "format": FORMAT, "result": writer.head(result)}
        fields["decimals"] = shares.units._asdict()
        fields["has_cliques"] = result.clique_bound is not None
        if result.certificate is not None:
            number_of = int if file_order is None else file_order.__getitem__
            steps = b", ".join(pieces.spelt(result.certificate.pieces, number_of))
            fields["steps"] = _written(draft / STEPS, [b"[", steps, b"]\n"])
        if isinstance(graph, SplitGraph) and graph.numbering:
            entry = {"sha256": graph.numbering}
            if graph.is_here:  # The copy of a damaged part won't match that hash.
                entry = _written(draft / NUMBERING, map(bytes, graph.file_numbers())) | entry
            fields |= {"format": RENUMBERED_FORMAT, "numbering": entry}
        (draft / MANIFEST).write_text(writer.json_text(fields | {"shares": listed}) + "\n")


def read(path: Path, graph: GraphSource, given: Constraints, progress: Progress) -> Result:
    """Such a folder or else a result file, checked. It raises as `reader.parse` does.
    The result's own graph is `graph`, but perhaps with other vertex numbers."""
    if not path.is_dir():
        return reader.read(path, graph, given)
    manifest = SPLIT_RESULT.manifest(path)
    if manifest.get("format") not in (FORMAT, RENUMBERED_FORMAT):
        raise InputError(
            f"{path} is in a format unknown to this matchcover, which reads {FORMAT} and "
            f"{RENUMBERED_FORMAT}"
        )
    if (alike := _numbered_alike(path, manifest, graph)) is not graph:
        graph, given = alike, given.carried(graph, alike)
    shares, steps = _shares_in(path, manifest, graph), _steps_in(path, manifest, graph)
    try:
        return _checked(manifest, graph, shares, steps, given, progress)
    except VerificationError:
        # Before results had `checked_by`, a run by name wrote one share, in the order of the names.
        if len(shares) == 1 and "checked_by" not in field(manifest, "result", dict):
            order = in_order_of_name(graph.load_whole()).file_order
            assert order is not None
            with contextlib.suppress(VerificationError):
                return _checked(manifest, graph, _renumbered(shares, order), steps, given, progress)
        raise


def cover_in(folder: Path, graph: GraphSource) -> list[str]:
    """The names inside. Shares hold only numbers, so they must check out against this graph."""
    try:
        fields = field(SPLIT_RESULT.manifest(folder), "result", dict)
        lists = (field(fields, key, list, []) for key in ("required", "forbidden"))
        required, forbidden = ([str(name) for name in names] for names in lists)
        given = Constraints.named(graph, required, forbidden)
        result = read(folder, graph, given, Progress())
    except VerificationError as error:
        raise InputError(
            f"{folder} holds no names, and is not a result for this very graph ({error}); "
            "give a .csv or .json output instead"
        ) from None
    return list(compress(result.graph.names, result.inside))


def _numbered_alike(folder: Path, manifest: Fields, graph: GraphSource) -> GraphSource:
    """The graph with the numbers that the shares use. It is loaded whole if its own differ."""
    if manifest["format"] == FORMAT:
        return graph.load_unsplit() if graph.numbering else graph
    entry = field(manifest, "numbering", dict)
    if field(entry, "sha256", str) == graph.numbering:
        return graph
    if "file" not in entry:
        raise InputError(
            f"{folder} numbers the vertices as the split graph of its run does, and its "
            "coordinator had no parts to copy that numbering from; give that split graph"
        )
    with _reading(path := _intact(folder, entry)):
        data = memoryview(bytearray(path.read_bytes()))
    if len(data) != 4 * graph.vertex_count or not is_permutation(order := data.cast("i")):
        raise VerificationError(f"{path} doesn't number this graph's {graph.vertex_count} vertices")
    return renumbered(graph.load_unsplit(), order)


def _checked(
    manifest: Fields,
    graph: GraphSource,
    shares: Shares,
    steps: list["Piece"] | None,
    given: Constraints,
    progress: Progress,
) -> Result:
    fields, has_cliques = field(manifest, "result", dict), field(manifest, "has_cliques", bool)
    bound = number(field(fields, "proof", dict).get("bound"), "the proof's bound")
    clique_bound = bound if has_cliques else None
    result = reader.checked(fields, graph, given, shares, clique_bound, steps, progress)
    if not has_cliques and bound != result.proof_bound:
        raise VerificationError(
            f"the duals give the bound {spell(result.proof_bound)}, not {spell(bound)}"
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
    if not all(0 < count < 1 << 32 for count in counts):
        raise VerificationError("a share's 'vertices' is out of range")
    if firsts[-1] != graph.vertex_count:
        raise VerificationError(
            f"the result is for a graph with {firsts[-1]} vertices, and this one has "
            f"{graph.vertex_count}"
        )
    units = Units(*(field(field(manifest, "decimals", dict), tag, int) for tag in Units._fields))
    if not 0 <= min(units) <= max(units) <= MAX_DIGITS:
        raise VerificationError("'decimals' is out of range")
    paths = [_intact(folder, each) for each in listed]

    def read(at: int, start: int, count: int) -> bytes:
        with _reading(paths[at]), paths[at].open("rb", buffering=0) as file:
            return os.pread(file.fileno(), count, start)

    return StoredShares(graph, firsts, units, read)


def _steps_in(folder: Path, manifest: Fields, graph: GraphSource) -> list["Piece"] | None:
    def vertex(v: object) -> int:
        if type(v) is not int or not 0 <= v < graph.vertex_count:
            raise VerificationError(f"the graph has no vertex of number {quoted(str(v))}")
        return v

    if "certificate" not in (fields := field(manifest, "result", dict)):
        return None
    pieces.known_head(fields)
    path = _intact(folder, field(manifest, "steps", dict))
    with _reading(path):
        data = path.read_bytes()
    try:
        listed = json.loads(data)
    except (ValueError, RecursionError):
        raise VerificationError(f"{path} is not whole JSON") from None
    return pieces.parsed(listed, vertex)


def _written(path: Path, chunks: Iterable[bytes]) -> Fields:
    """Write a file, and return its entry in the manifest."""
    digest = hashlib.sha256()
    with path.open("wb") as file:
        for chunk in chunks:
            file.write(chunk)
            digest.update(chunk)
    return {"file": path.name, "sha256": digest.hexdigest()}


def _intact(folder: Path, entry: Fields) -> Path:
    """The file that an entry of the manifest names, if it has that checksum."""
    if not (name := field(entry, "file", str)).isprintable() or len(name) > 255:
        raise VerificationError(f"{quoted(name)} can't be a file of a result")
    path = folder / Path(name).name
    with _reading(path), path.open("rb") as file:
        digest = hashlib.file_digest(file, "sha256").hexdigest()
    if digest != entry.get("sha256"):
        raise VerificationError(f"{path} is damaged, or belongs to another result")
    return path


@contextlib.contextmanager
def _reading(path: Path) -> Iterator[None]:
    try:
        yield
    except (OSError, ValueError) as error:
        raise InputError(f"cannot read {path}: {getattr(error, 'strerror', error)}") from None
