"""Several files of edges, or of weights, taken as if they were joined end to end."""

import contextlib
import dataclasses
import io
import re
import tempfile
from collections.abc import Callable, Iterable, Iterator, Sequence
from pathlib import Path

from matchcover.base.errors import InputError
from matchcover.base.progress import Progress
from matchcover.base.text import counted, printable, quoted
from matchcover.graphs.formats.bulk.bulk_numbered import extend
from matchcover.graphs.formats.bulk.name_table import NameTable
from matchcover.graphs.formats.draft import Draft, NoGraphError
from matchcover.graphs.formats.files import parquet
from matchcover.graphs.formats.files.containers import CLUTTER
from matchcover.graphs.formats.files.source import Source, unpacking
from matchcover.graphs.formats.weights.parsing import is_number
from matchcover.graphs.read_options import ReadOptions
from matchcover.graphs.spill import Spill

_MOST_WARNINGS = 5  # A thousand files of one export would each give the same one.


def files_of(paths: Iterable[str | Path], unwanted: Iterable[Path | None]) -> list[Path]:
    """`paths`, with each folder's files in its place. Spark's markers and checksums are left out,
    and so is anything at or below an `unwanted` path."""
    skipped = {path.resolve() for path in unwanted if path}
    found: list[Path] = []
    for path in map(Path, paths):
        inside = _below(path, skipped) if path.is_dir() else [path]
        if not inside:
            raise InputError(printable(f"{path} has no files to read; check the folder"))
        found += inside
    return found


def _below(folder: Path, skipped: set[Path]) -> list[Path]:
    def natural_key(path: Path) -> list[str]:
        return [piece.zfill(30) for piece in re.split(r"(\d+)", path.name)] + [path.name]

    try:
        entries = sorted(folder.iterdir(), key=natural_key)
    except OSError as error:
        raise InputError(printable(f"cannot read {folder}: {error.strerror}")) from None
    found, skipped = list[Path](), skipped | {folder.resolve()}  # A link may lead back here.
    for path in entries:
        if not (path.name[0] == "_" or CLUTTER.fullmatch(path.name) or path.resolve() in skipped):
            found += _below(path, skipped) if path.is_dir() else [path]
    return found


def joined(
    files: Sequence[Path],
    options: ReadOptions,
    parse: Callable[[Path, ReadOptions], tuple[str, Draft]],
    progress: Progress,
) -> tuple[str, Draft]:
    """The first file with edges settles which columns are their ends."""
    name = printable(f"{files[0]} and {counted(len(files) - 1, 'more file')}")
    source = Source(name, io.BytesIO(), "utf-8")
    source.scratch = options.scratch
    size = sum(path.stat().st_size for path in files if path.is_file())
    whole, table = Draft(source, []), NameTable(size // 10)
    whole.lists_vertices, title, empty = False, "", len(files)
    for number, path in enumerate(files, 1):
        progress.step(f"reading {path}, file {number} of {len(files)}")
        try:
            kind, shard = parse(path, options)
        except NoGraphError:  # Spark writes a file for a partition with no rows.
            continue
        if shard.columns is None:
            raise shard.source.error(
                None,
                f"this is {kind}, and only edge lists and tables can be joined; "
                "if it lists edges, give --format edgelist",
            )
        whole.account.add(shard.account)
        whole.sifted = whole.has_row_per_edge = True
        if not shard.names:
            continue
        if not title:
            title, whole.headed, whole.notes = kind, shard.headed, shard.notes
            options = dataclasses.replace(options, ends=shard.columns)
        empty -= 1
        whole.directed |= shard.directed
        whole.dropped = whole.dropped or shard.dropped
        whole.warnings += shard.warnings[: max(_MOST_WARNINGS - len(whole.warnings), 0)]
        numbers = table.number_names(shard.names)
        for target, ends in ((whole.tails, shard.tails), (whole.heads, shard.heads)):
            assert isinstance(ends, Spill)
            for chunk in ends.chunks():
                extend(target, numbers[chunk])
    if not title:
        raise source.error(None, "there are no edges here; check the files")
    whole.notes += [f"{counted(empty, 'file')} with no edges"] * bool(empty)
    whole.names = table.names()
    return title, whole


@contextlib.contextmanager
def one_table(folder: Path, encoding: str | None) -> Iterator[tuple[Source, str | None]]:
    """The rows of a folder's files under one header, and any encoding that had to be guessed."""
    with tempfile.TemporaryFile() as text:
        whole = Source(printable(f"{folder} (its files end to end)"), text, "utf-8")
        header = guess = None
        for path in files_of([folder], []):
            with unpacking(path, encoding) as (source, unpacker):
                if source.is_zip:
                    raise source.error(None, "only text and Parquet can be joined; give one file")
                rows = parquet.as_text(source, unpacker)
                if not rows.sample:
                    continue
                line, first = rows.sample[0]
                repeated = first == header and not is_number(first.strip())
                if header and not repeated and (rows.has_header or not re.search(r"\d", first)):
                    raise rows.error(
                        line, f"the first file begins {quoted(header)}; give all the same header"
                    )
                for block in rows.blocks(line if repeated else 0):
                    whole.size += text.write(block.text.encode())
                guess = guess or rows.guessed_encoding
                if header is None:
                    header, whole.has_header = first, rows.has_header
                    whole.separator = rows.separator
        yield whole, guess
