"""Files that hold tables or other files: zip archives, workbooks and Parquet."""

import contextlib
import re
import shutil
import zipfile
from collections.abc import Callable, Iterator
from fnmatch import fnmatchcase
from functools import partial
from pathlib import Path, PurePosixPath
from typing import NamedTuple, TypeVar

from matchcover.base.errors import InputError
from matchcover.base.progress import Progress
from matchcover.base.text import printable, quoted, some
from matchcover.graphs.formats.files import folders, parquet, workbooks
from matchcover.graphs.formats.files.shards import Joined, Shard
from matchcover.graphs.formats.files.source import Source, unpacking
from matchcover.graphs.formats.files.unpacking import LimitError, Unpacker
from matchcover.graphs.read_options import DETECT, ReadOptions

T = TypeVar("T")

_MOST_PARTS = 50  # Each is parsed in full, so past this round figure the user must choose.


class ContainerMember(NamedTuple):
    """A file in an archive, a table in a workbook, or a plain file itself."""

    name: str  # What --sheet calls it.
    open: Callable[[], Source]


def readable(
    source: Source,
    unpacker: Unpacker,
    asked: str | None,
    option: str,
    read: Callable[[Source], T],
    options: ReadOptions = DETECT,
) -> list[tuple[str, T]]:
    """What `read` makes of each part that it doesn't refuse.

    `asked` is the name of a part, which the user gave as `option`.
    """
    parts = _parts(source, unpacker, asked, option, options)
    if not parts:
        raise source.error(None, "there is no graph or table in it; check the file")
    names = list(dict.fromkeys(part.name for part in parts))
    found, errors = [], []
    for part in parts:
        content = None
        try:
            found.append((part.name, read(content := part.open())))
        except LimitError:
            raise
        except InputError as error:
            errors.append((bool(content and content.looks_like_graph), part.name, error))
    # A fault in the graph must not make us settle for some other table.
    if found and not any(faulty for faulty, _, _ in errors):
        return found
    *_, likeliest = max(errors, key=lambda each: (each[0], sounds_like_edges(each[1])))
    if len(names) == 1 or not option:
        raise likeliest
    raise InputError(f"{likeliest} ({option} picks one of {_listed(names)})")


@contextlib.contextmanager
def plain_table(path: Path, encoding: str | None) -> Iterator[Source]:
    with unpacking(path, encoding) as (source, unpacker):
        if source.is_zip:
            raise source.error(None, "only text and Parquet can be joined; give one file")
        yield parquet.as_text(source, unpacker)


def sounds_like_edges(name: str) -> bool:
    return re.search("(?i)edge|link|cable|connection|circuit|arcs|topolog", name) is not None


def _listed(names: list[str]) -> str:
    return some(map(quoted, names), len(names), 20)


def _parts(
    source: Source, unpacker: Unpacker, asked: str | None, option: str, options: ReadOptions
) -> list[ContainerMember]:
    if not source.is_zip:
        if asked is not None:
            raise source.error(None, f"this is no workbook or zip archive; leave out {option}")
        return [
            ContainerMember("", partial(parquet.as_text, source, unpacker, options.column_names))
        ]
    with _reporting_damage(source):
        archive = zipfile.ZipFile(source.stream)
    files = [name for name in archive.namelist() if not name.endswith("/")]
    if "xl/workbook.xml" in files:
        with _reporting_damage(source):
            book = workbooks.Workbook(source, archive, unpacker)
            names = _chosen(source, book.sheets, book.visible, asked, option)
            return [ContainerMember(name, table) for name in names for table in book.tables(name)]
    if "mimetype" in files or "[Content_Types].xml" in files:
        raise source.error(None, "this document is not an Excel workbook; save it as .xlsx or CSV")
    tables = folders.tables_among(files)
    usual = list(tables)
    if len(usual) == 1 and usual[0].lower().endswith(".xlsx") and not source.in_archive:
        return _parts(
            _member(source, archive, usual[0], unpacker), unpacker, asked, option, options
        )
    archived = _Archive(source, archive, unpacker, options)
    patterns = [] if asked is None or asked in files else asked.split(",")
    data = [x for members in tables.values() for x in members]
    matches = [{x for x in data if x == each or fnmatchcase(x, each)} for each in patterns]
    if matches and all(matches):
        matching = sorted(set().union(*matches), key=folders.natural_key)
        return [ContainerMember(str(asked), partial(archived.table, matching))]
    known, join = list(dict.fromkeys(files + usual)), f", or join them all with {option} '*'"
    names = _chosen(source, known, usual, asked, option, join)
    return [ContainerMember(x, partial(archived.table, tables.get(x, [x]))) for x in names]


class _Archive(NamedTuple):
    source: Source
    zipped: zipfile.ZipFile
    unpacker: Unpacker
    options: ReadOptions

    def table(self, members: list[str]) -> Source:
        shards = [Shard(PurePosixPath(name), partial(self._shard, name)) for name in members]
        if len(members) == 1 and not folders.is_partition(shards[0].path):
            return self._inner(members[0])
        return Joined(shards, self.unpacker.scratch(), self.options, Progress())

    @contextlib.contextmanager
    def _shard(self, name: str) -> Iterator[Source]:
        with self.unpacker.briefly():
            yield self._inner(name)

    def _inner(self, name: str) -> Source:
        inner = _member(self.source, self.zipped, name, self.unpacker)
        if inner.is_zip:
            cause = "this is an archive or a workbook inside another; unpack it first"
            raise inner.error(None, cause)
        return parquet.as_text(inner, self.unpacker, self.options.column_names)


def _chosen(
    source: Source,
    names: list[str],
    usual: list[str],
    asked: str | None,
    option: str,
    join: str = "",
) -> list[str]:
    if asked is None:
        if len(usual) <= _MOST_PARTS:
            return usual
        raise source.error(None, f"it has many parts; choose {option} from {_listed(usual)}{join}")
    spellings: list[Callable[[str], str]] = [
        str,
        lambda name: name.strip().casefold(),
        lambda name: PurePosixPath(name).name.casefold(),
        lambda name: PurePosixPath(name).stem.casefold(),
    ]
    for spelling in spellings:
        if found := [name for name in names if spelling(name) in (asked, asked.casefold())]:
            return [asked] if asked in found else found
    raise source.error(
        None, f"it has no {quoted(asked)}; choose {option} from {_listed(usual or names)}"
    )


def _member(source: Source, archive: zipfile.ZipFile, name: str, unpacker: Unpacker) -> Source:
    """Nothing is written under a member's name, and zipfile stops at its declared size."""
    unpacker.spend(archive.getinfo(name).file_size)
    content, title = unpacker.scratch(), printable(f"{source.name}/{name}")
    with _reporting_damage(source), archive.open(name) as member:
        shutil.copyfileobj(member, content)
    inner = Source(title, unpacker.plain(title, content), source.asked_encoding)
    inner.in_archive = True
    return inner


@contextlib.contextmanager
def _reporting_damage(source: Source) -> Iterator[None]:
    """zipfile and openpyxl meet a damaged file with errors of almost any kind."""
    try:
        yield
    except (InputError, MemoryError):
        raise
    except Exception as error:
        raise source.error(
            None,
            f"this zip archive or workbook is damaged or encrypted ({str(error)[:200]}); "
            "fetch or save it again",
        ) from None
