"""Which files of a folder or an archive hold data, and which of them are parts of one table."""

import re
from collections.abc import Iterable, Sequence
from itertools import takewhile
from pathlib import Path, PurePath
from urllib.parse import unquote

from matchcover.base.errors import InputError
from matchcover.base.text import printable, quoted
from matchcover.graphs.formats.names import faulty_cell

# Files that come with data, and are never the graph.
_CLUTTER = re.compile(
    r"(?i)(.*/)?(__MACOSX/.*|[.~][^/]*|(readme|licen[cs]e|copying|citation|thumbs\.db)[^/]*"
    r"|[^/]*\.(md|pdf|png|jpe?g|svg|html?|docx?|py|r|bib))"
)
# What Spark, DuckDB, PyArrow, Hive and BigQuery call a first part, or write beside it.
_PART = re.compile(
    r"_SUCCESS|(part[-_.]?\d+|data_\d{1,3}|[0-9a-f]{32}-\d+|(.*[-_])?0000\d+)([-_.].*)?"
)
_TABLE = re.compile(r"(?i)[^.]*(\.gz)?|.*\.(csv|tsv|txt|jsonl?|parquet|pq|c\d+)(\.\w+)?")
# The folder of a Hive partition. Its name stands for a column that its files lack.
_KEY = re.compile(r"([^=]+)=(.*)", re.DOTALL)
_NULL = "__HIVE_DEFAULT_PARTITION__"
_BOOKKEEPING = {"__MACOSX", "_temporary", "_spark_metadata"}


def files_of(paths: Iterable[str | Path], unwanted: Iterable[Path | None]) -> list[Path]:
    """`paths`, with each folder's files in its place. Spark's markers and checksums are left out,
    and so is anything at or below an `unwanted` path."""
    skipped = {path.resolve() for path in unwanted if path}
    found: list[Path] = []
    for path in map(Path, paths):
        inside = _below(path, skipped) if path.is_dir() and str(path) != "-" else [path]
        if not inside:
            raise InputError(printable(f"cannot read {path}: it has no files; check the folder"))
        found += inside
    return found


def _below(folder: Path, skipped: set[Path]) -> list[Path]:
    try:
        entries = sorted(folder.iterdir(), key=lambda path: natural_key(path.name))
    except OSError as error:
        raise InputError(printable(f"cannot read {folder}: {error.strerror}")) from None
    found, skipped = list[Path](), skipped | {folder.resolve()}  # A link may lead back here.
    for path in entries:
        if _holds_data(path.name, path.is_dir()) and path.resolve() not in skipped:
            found += _below(path, skipped) if path.is_dir() else [path]
    return found


def _holds_data(name: str, is_folder: bool) -> bool:
    is_partition = is_folder and _KEY.fullmatch(name) and name[0] != "."
    return bool(is_partition or not (name[0] == "_" or _CLUTTER.fullmatch(name)))


def natural_key(path: str) -> list[list[str]]:
    names = path.split("/")
    return [[piece.zfill(30) for piece in re.split(r"(\d+)", name)] + [name] for name in names]


def tables_among(members: Iterable[str]) -> dict[str, list[str]]:
    """An archive's tables by name, each with its files: a folder of parts, or else one file."""
    folders: dict[str, list[str]] = {}
    for member in members:
        *above, _ = member.split("/")
        while above and _KEY.fullmatch(above[-1]):
            above.pop()
        if _BOOKKEEPING.isdisjoint(above):
            folders.setdefault("/".join(above) or ".", []).append(member)
    tables = {}
    for folder, inside in folders.items():
        names = {member: member.rpartition("/")[2] for member in inside}
        parts = [member for member in inside if _holds_data(names[member], is_folder=False)]
        keyed = all(is_partition(PurePath(member)) for member in parts)
        cut = any(_PART.fullmatch(name) and _TABLE.fullmatch(name) for name in names.values())
        if parts and (keyed or (cut and len(parts) > 1)):
            tables[folder] = sorted(parts, key=natural_key)
        else:
            usual = (x for x in inside if not (_CLUTTER.fullmatch(x) or names[x] == "_SUCCESS"))
            tables |= {member: [member] for member in usual}
    return tables


def is_partition(path: PurePath) -> bool:
    return bool(_KEY.fullmatch(path.parent.name) and _TABLE.fullmatch(path.name))


def keys_of(paths: Sequence[PurePath]) -> list[dict[str, str]]:
    """The keys of each path, from the folders that hold it, up to one that holds them all."""
    levels = zip(*(path.parent.parts for path in paths), strict=False)
    root = [names[0] for names in takewhile(lambda names: len(set(names)) == 1, levels)]
    depth = len(root)
    while depth and _KEY.fullmatch(root[depth - 1]):
        depth -= 1
    found = (filter(None, map(_KEY.fullmatch, path.parent.parts[depth:])) for path in paths)
    return [{unquote(key[1]): _value(key[2]) for key in keys} for keys in found]


def _value(spelt: str) -> str:
    text = unquote(spelt)
    if re.search("[\n\r\0\ufffd]", text):
        return faulty_cell(f"{quoted(spelt)} from a folder's name, which is not plain; rename it")
    return "" if spelt == _NULL else text
