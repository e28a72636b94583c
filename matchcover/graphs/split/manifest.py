"""The manifest of a split graph: its counts, and each part's place, hash and buffers."""

import hashlib
import json
from itertools import accumulate
from pathlib import Path
from typing import Any, NamedTuple

from matchcover.base.errors import InputError
from matchcover.base.parts.files import FileNumbers, PartFile, Span, Texts
from matchcover.base.parts.folders import MANIFEST, SPLIT_GRAPH
from matchcover.graphs.graph import check_size

FORMAT, RENUMBERED_FORMAT = 1, 2
MAX_PARTS = 1024  # The manifest has a count for each pair of parts.
_MOST_DIGITS = 400  # Twice those of the widest weight, and short of what would stall arithmetic.


class Manifest(NamedTuple):
    vertices: int
    edges: int
    self_loops: int
    decimals: int
    max_degree: int
    max_weight: int
    total_weight: int
    parts: list[PartFile]
    borders: list[list[int]]  # By part: how many of its edge ends lead to each part.
    # Only a renumbered graph has these.
    numbering: str = ""
    file_numbers: list[FileNumbers] = []  # noqa: RUF012  # By part.

    @property
    def _stored(self) -> tuple[Any, ...]:
        return self if self.numbering else self[:-2]  # Format 1 lacks the last two fields.

    @property
    def cut_edges(self) -> int:
        return self.edges - sum(row[at] for at, row in enumerate(self.borders)) // 2

    @property
    def identity(self) -> str:
        return hashlib.sha256(json.dumps(self._stored).encode()).hexdigest()

    def write(self, folder: Path) -> None:
        version = RENUMBERED_FORMAT if self.numbering else FORMAT
        fields: dict[str, Any] = {"kind": SPLIT_GRAPH.kind, "format": version, "id": self.identity}
        fields |= zip(self._fields, self._stored, strict=False)
        fields["parts"] = list(map(_entry, self.parts))
        lines = (f"{json.dumps(name)}: {json.dumps(value)}" for name, value in fields.items())
        (folder / MANIFEST).write_text("{" + ",\n ".join(lines) + "}\n")


def read_manifest(folder: Path) -> Manifest:
    fields = SPLIT_GRAPH.manifest(folder)
    if fields.get("format") not in (FORMAT, RENUMBERED_FORMAT):
        raise InputError(
            f"{folder} is split in a format unknown to this matchcover, which reads formats "
            f"{FORMAT} and {RENUMBERED_FORMAT}"
        )
    try:
        counts = _counts(
            [fields[name] for name in Manifest._fields[: Manifest._fields.index("parts")]]
        )
        borders = list(map(_counts, fields["borders"]))
        parts = list(map(_part_file, fields["parts"]))
        manifest = Manifest._make([*counts, parts, borders, "", []])
        if fields["format"] == RENUMBERED_FORMAT:
            listed = zip(parts, fields["file_numbers"], strict=True)
            spans = [_file_numbers(*each) for each in listed]
            manifest = manifest._replace(numbering=str(fields["numbering"]), file_numbers=spans)
        is_whole = manifest.identity == fields["id"] and _adds_up(manifest) and _fits(manifest)
    except (KeyError, TypeError, ValueError):
        is_whole = False
    if not is_whole:
        raise InputError(f"{folder / MANIFEST} is damaged or was edited; split the graph again")
    check_size(manifest.vertices, manifest.edges)
    return manifest


def _adds_up(manifest: Manifest) -> bool:
    parts, borders = manifest.parts, manifest.borders
    firsts = list(accumulate((part.vertices for part in parts), initial=0))
    return (
        firsts == [part.first for part in parts] + [manifest.vertices]
        and all(map(_holds_its_buffers, parts))
        and list(map(sum, borders)) == [part.edge_ends for part in parts]
        and sum(map(sum, borders)) == 2 * manifest.edges
        and borders == list(map(list, zip(*borders, strict=True)))
    )


def _fits(manifest: Manifest) -> bool:
    vertices, edges, self_loops, decimals, max_degree, max_weight, total_weight, *_ = manifest
    return (
        self_loops <= vertices
        and max_degree <= min(vertices, edges)
        and decimals <= _MOST_DIGITS
        and max_weight < 10**_MOST_DIGITS
        and max_weight <= total_weight <= vertices * max_weight
    )


def _holds_its_buffers(file: PartFile) -> bool:
    count, weights = file.vertices, (file.weights.size, file.digits.offsets.size)
    spans = file.offsets, file.neighbours, file.looped, *file.names, *file.labels, *file.digits
    sizes = [4 * (count + 1), 4 * file.edge_ends, count, starts := 8 * (count + 1)]
    return (
        count > 0
        and file.name.isprintable()
        and 0 < len(file.name) < 256
        and Path(file.name).name == file.name
        and all(at + size <= file.size for at, size in (*spans, file.weights))
        and [span.size for span in spans[:4]] == sizes
        and weights in ((8 * count, 0), (0, starts))
        and (file.labels.offsets.size == starts or not file.labels.letters.size)
    )


def _entry(file: PartFile) -> dict[str, Any]:
    return dict(zip(("file", *PartFile._fields[1:]), file, strict=True))


def _part_file(entry: dict[str, Any]) -> PartFile:
    def span(pair: list[Any]) -> Span:
        return Span(*_counts(pair))

    counts = ("size", "first", "vertices", "edge_ends")
    fields: dict[str, Any] = {name: _counts([entry[name]])[0] for name in counts}
    fields |= {name: span(entry[name]) for name in ("offsets", "neighbours", "looped", "weights")}
    fields |= {name: Texts(*map(span, entry[name])) for name in ("digits", "names", "labels")}
    return PartFile(name=str(entry["file"]), sha256=str(entry["sha256"]), **fields)


def _file_numbers(file: PartFile, pairs: list[Any]) -> FileNumbers:
    spans = FileNumbers(*(Span(*_counts(pair)) for pair in pairs))
    for (at, size), count in zip(spans, (file.vertices, file.edge_ends), strict=True):
        if size != 4 * count or at + size > file.size:
            raise ValueError
    return spans


def _counts(values: list[Any]) -> list[int]:
    """Checked a list at a time, since `borders` may hold a million."""
    if set(map(type, values)) - {int} or min(values, default=0) < 0:
        raise ValueError
    return values
