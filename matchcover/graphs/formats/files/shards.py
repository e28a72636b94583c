"""The parts of one table, as Spark or DuckDB write them, joined end to end into one text.

That text is read like any file. So whatever has to be guessed is guessed once, for all the parts.
"""

import bisect
import contextlib
import re
import shlex
import tempfile
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager
from functools import partial
from itertools import takewhile
from pathlib import Path, PurePath
from typing import IO, NamedTuple
from urllib.parse import unquote

from matchcover.base.errors import InputError
from matchcover.base.progress import Progress
from matchcover.base.text import counted, quoted
from matchcover.graphs.formats import detect
from matchcover.graphs.formats.account import Account, Reason
from matchcover.graphs.formats.draft import Draft
from matchcover.graphs.formats.files.source import MOST_TITLE_ROWS, Place, Source
from matchcover.graphs.formats.files.unpacking import CHUNK_BYTES
from matchcover.graphs.formats.names import faulty_cell, is_count
from matchcover.graphs.formats.tables import headings
from matchcover.graphs.formats.tables.cells import (
    SPACES,
    Row,
    enter_top,
    first_rows,
    rows,
    separator_of,
)
from matchcover.graphs.formats.tables.edge_columns import header_row
from matchcover.graphs.formats.tables.ends import column_called
from matchcover.graphs.formats.weights.parsing import is_number
from matchcover.graphs.read_options import ReadOptions

KEY = re.compile(r"([^=]+)=(.*)", re.DOTALL)
"""The name of a folder of a Hive partition, which stands for a column that its files lack."""

_NULL = "__HIVE_DEFAULT_PARTITION__"


class Shard(NamedTuple):
    path: PurePath
    open: Callable[[], AbstractContextManager[Source]]


class _Piece(NamedTuple):
    """Where a part begins in the whole, and what its errors need."""

    line: int
    shift: int  # Added to a line of the whole, it gives the part's own.
    part: Source


class Joined(Source):
    """An error at one of its lines names the part and the place there."""

    def __init__(
        self, shards: Sequence[Shard], text: IO[bytes], options: ReadOptions, progress: Progress
    ) -> None:
        super().__init__("", text, "utf-8")
        self._encoding, self._options, self._shards = "utf-8", options, shards
        self._pieces_at: list[_Piece] = []
        self._lines, self._account = 0, Account()
        self._mark = ""  # What separates its cells.
        self._top: list[str] = []  # The first part's header, or else its first row.
        self._headed, self._repeats, self._keys = False, 0, list[str]()
        folders, filled = keys_of([shard.path for shard in shards]), 0
        for number, (shard, keys) in enumerate(zip(shards, folders, strict=True), 1):
            progress.step(f"reading {shard.path}, file {number} of {len(shards)}")
            with shard.open() as part:
                more = f" and {counted(len(shards) - 1, 'more file')}" * (len(shards) > 1)
                self.name, part.comments = self.name or part.name + more, options.comments
                filled += self._add(part, keys, number)
                self.guessed_encoding = self.guessed_encoding or part.guessed_encoding
                self.left_out += part.left_out
                vars(part).pop("sample", None)
        if filled < len(shards):
            self.notes.append(f"{counted(len(shards) - filled, 'file')} with no edges")
        self.left_out += self._account.skipped

    def error(self, place: Place, message: str) -> InputError:
        line = place() if callable(place) else place
        if not line or not self._pieces_at:
            return super().error(None, message)
        at = bisect.bisect(self._pieces_at, line, key=lambda piece: piece.line)
        _, shift, part = self._pieces_at[at - 1]
        return part.error(line + shift, message)

    def check(self, title: str, draft: Draft, options: ReadOptions) -> None:
        """What the parts, and their folders, say against the reading of the whole."""
        if draft.columns is None and draft.names and not options.format:
            raise _not_joinable(self, title)
        if self._repeats and not draft.account.layout:
            draft.warn(
                f"several files begin {quoted(' '.join(self._top))}, which is read as an edge, "
                "but may be a header; settle it with --header or --no-header"
            )
        ends = draft.columns or ()
        taken = [key for key in self._keys if key in ends]
        if taken and len(self._top) > 1 and not draft.headed:
            draft.warn(
                f"{quoted(taken[0])}, from the folders' names, is read as an end; confirm with "
                f"--ends {shlex.quote(','.join(ends))}, or take the files' own with --ends 1,2"
            )

    def _add(self, part: Source, keys: dict[str, str], number: int) -> bool:
        """Returns whether it has any rows."""
        mark = separator_of(part)
        if self._mark not in ("", SPACES) and any(self._mark in x for _, x in part.sample[:1]):
            mark = part.separator or self._mark
        elif keys and mark == SPACES and part.suffix in (".csv", ".tsv"):
            mark = "," if part.suffix == ".csv" else "\t"  # One column shows no separator.
        if not self._options.format and (title := detect.other_than_table(part)):
            raise _not_joinable(part, title)
        if not (sample := first_rows(part, mark)):
            enter_top(part, mark, part.last_line(), 0, self._account)
            return False
        is_first = not self._top
        at = self._begin(part, mark, sample, keys, number) if is_first else self._find(part, sample)
        after, own = (0, self._top) if at is None else sample[at]
        if not is_first:
            enter_top(part, mark, after, at or 0, self._account)
        elif self._keys:
            enter_top(part, mark, after, at or 0, self._account)
            names = own if self._headed else [str(n) for n, _ in enumerate(own, 1)]
            self._pieces_at.append(_Piece(1, max(after - 1, 0), part))
            self._write(self._line([*names, *self._keys]))
        else:
            after = 0  # Its titles and header are those of the whole.
        self._pieces_at.append(_Piece(self._lines + 1, after - self._lines, part))
        for text in self._body(part, mark, after, own, keys):
            self._write(text)
        if part.separator:
            self.separator = self._mark
        return len(sample) > (0 if at is None else at + 1)

    def _begin(
        self, part: Source, mark: str, sample: list[Row], keys: dict[str, str], number: int
    ) -> int | None:
        """Take the columns from the first part that has any. Returns its header's row."""
        self._mark, self.kind, self.suffix = mark, part.kind, part.suffix
        asked, first = self._options.column_names, sample[0][1]
        at = self._header_row(part, sample)
        if at is None and self._options.header is None:
            named = any(not is_count(x) and column_called(first, x) is not None for x in asked)
            at = 0 if named or (keys and self._heads_partition(first, keys, number)) else None
        self._top, self._headed = sample[at or 0][1], at is not None
        self._keys = [key for key in keys if not self._headed or key not in self._top]
        if self._keys and not self._headed and len(first) > 1:
            if self._options.ends is None and (end := next(filter(_may_be_end, keys), None)):
                raise part.error(
                    None,
                    f"{quoted(end)} is in its folder's name, and its own columns have no names; "
                    f"choose the ends, as with --ends {shlex.quote(f'{end},1')} or --ends 1,2",
                )
            if all(column_called(self._keys, name) is None for name in asked):
                self._keys = []
        self.has_header = part.has_header or bool(self._keys)
        self.separator = mark if self._keys else ""
        return at

    def _header_row(self, part: Source, sample: list[Row]) -> int | None:
        return header_row(part, sample, ReadOptions(header=self._options.header))

    def _heads_partition(self, first: list[str], keys: dict[str, str], number: int) -> bool:
        """Without its keys, a header may be too short to know, but the next part repeats it."""
        if any(map(is_number, first)):
            return False
        for shard in self._shards[number:]:
            with shard.open() as other:
                for _, cells in rows(other, self._mark):
                    return cells == first
        return _may_be_end(first[0])

    def _find(self, part: Source, sample: list[Row]) -> int | None:
        """A later part's header, which must go with the first part's."""
        line, first = sample[0]
        at = self._header_row(part, sample)
        if self._options.header is False or (at is not None and all(map(is_count, first))):
            return at
        if not self._headed:
            if sorted(first) == sorted(self._top) and not any(map(is_number, first)):
                self._repeats += 1
                self._account.skip(Reason.REPEATED_HEADER)
                return 0
            if at is None:
                return None
        else:
            for row, (_, cells) in enumerate(sample[:MOST_TITLE_ROWS]):
                shared = sum(column_called(cells, name) is not None for name in self._top)
                if shared >= min(sum(map(bool, self._top)), 2) and row in (0, at):
                    return row
            if at is None and re.search(r"\d", "".join(first)):  # As `split -l` cuts a file.
                return None
        raise part.error(
            line,
            f"the first file begins {quoted(self._mark.join(self._top))}; give all the same header",
        )

    def _body(
        self, part: Source, mark: str, after: int, own: list[str], keys: dict[str, str]
    ) -> Iterator[str]:
        """The part's lines below `after`, each in its place, with the columns of the whole."""
        added = [keys.get(key, _lacking(key)) for key in self._keys]
        as_it_is = mark == self._mark and (own == self._top or all(map(is_count, own)))
        if as_it_is and not added:
            yield from (block.text for block in part.blocks(after))
            return
        if as_it_is and (part.has_header or _is_regular(part, mark, after, len(own))):
            ending = mark + self._line(added)
            yield from (block.text.replace("\n", ending) for block in part.blocks(after))
            return
        order = [column_called(own, name) for name in self._top] if own != self._top else None
        if order and None in order:
            self.separator = self._mark
        for line, cells in rows(part, mark, after, self._account):
            if (order or added) and len(cells) > len(own):
                raise part.error(line, f"this row has more than {len(own)} cells; correct it")
            cells += [""] * (len(own) - len(cells)) if order or added else []
            if order:
                pairs = zip(self._top, order, strict=True)
                cells = [_lacking(name) if at is None else cells[at] for name, at in pairs]
            text = "\n" * (line - after - 1) + self._line(cells + added)
            after += text.count("\n")
            yield text

    def _line(self, cells: Sequence[str]) -> str:
        spelt = (x if x.isalnum() else '"' + x.replace('"', '""') + '"' for x in cells)
        return self._mark.join(spelt) + "\n"

    def _write(self, text: str) -> None:
        self.size += self.stream.write(text.encode(errors="backslashreplace"))
        self._lines += text.count("\n")


@contextlib.contextmanager
def joined_files(
    files: Sequence[Path],
    table_in: Callable[[Path], AbstractContextManager[Source]],
    options: ReadOptions,
    progress: Progress,
) -> Iterator[Joined]:
    shards = [Shard(path, partial(table_in, path)) for path in files]
    folder = None if options.scratch is None else str(options.scratch)
    with tempfile.SpooledTemporaryFile(CHUNK_BYTES, dir=folder) as text:
        yield Joined(shards, text, options, progress)


def keys_of(paths: Sequence[PurePath]) -> list[dict[str, str]]:
    """The keys of each path, from the folders that hold it, up to one that holds them all."""
    levels = zip(*(path.parent.parts for path in paths), strict=False)
    root = [names[0] for names in takewhile(lambda names: len(set(names)) == 1, levels)]
    depth = len(root)
    while depth and KEY.fullmatch(root[depth - 1]):
        depth -= 1
    found = (filter(None, map(KEY.fullmatch, path.parent.parts[depth:])) for path in paths)
    return [{unquote(key[1]): _value(key[2]) for key in keys} for keys in found]


def _value(spelt: str) -> str:
    text = unquote(spelt)
    if re.search("[\n\r\0\ufffd]", text):
        return faulty_cell(f"{quoted(spelt)} from a folder's name, which is not plain; rename it")
    return "" if spelt == _NULL else text


def _may_be_end(name: str) -> bool:
    return bool(headings.named_pairs(["src", name]) or headings.named_pairs([name, "dst"]))


def _lacking(name: str) -> str:
    return faulty_cell(f"nothing, as there is no column {quoted(name)} here; give all one header")


def _is_regular(part: Source, mark: str, after: int, width: int) -> bool:
    """Whether each line is a row of `width` cells."""
    cell = rf'(?:"[^"\n]*+"|[^"\n#%{re.escape(mark)}]++)'
    lines = re.compile(rf"(?:{cell}(?:{re.escape(mark)}{cell}){{{width - 1}}}\n)*+")
    return all(lines.fullmatch(block.text) for block in part.blocks(after))


def _not_joinable(source: Source, title: str) -> InputError:
    return source.error(
        None,
        f"this is {title}, and only edge lists and tables can be joined; "
        "if it lists edges, give --format edgelist",
    )
