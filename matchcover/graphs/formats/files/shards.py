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
from pathlib import Path, PurePath
from typing import IO, NamedTuple

from matchcover.base.errors import InputError
from matchcover.base.progress import Progress
from matchcover.base.text import counted, quoted
from matchcover.graphs.formats import detect
from matchcover.graphs.formats.account import Account, Reason
from matchcover.graphs.formats.files.folders import keys_of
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
from matchcover.graphs.formats.tables.edge_columns import commented_header, header_row
from matchcover.graphs.formats.tables.edge_list import SNAP_COUNTS
from matchcover.graphs.formats.tables.ends import column_called
from matchcover.graphs.formats.weights.parsing import is_number
from matchcover.graphs.read_options import ReadOptions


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
        self.top: list[str] = []  # The first part's header, or else its first row.
        self._remark: list[str] = []  # A header in a comment.
        self._headed, self.is_table = False, True
        self.keys: list[str] = []  # The columns that come from the folders' names.
        self.repeats = 0  # Later parts that begin with `top`, where that may be an edge.
        self.unheaded: list[PurePath] = []  # Parts with no header to show that they belong.
        self.promised = 0  # Edges, by the comments of SNAP files.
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

    def _add(self, part: Source, keys: dict[str, str], number: int) -> bool:
        """Returns whether it has any rows."""
        title = detect.other_than_table(part, self._options.format)
        if title == "JSON" and not (keys or self.top) and _is_record(part.sample[0][1]):
            self._pieces_at.append(_Piece(self._lines + 1, -self._lines, part))
            for block in part.blocks():
                self._write(block.text)
            return True
        if title:
            raise not_joinable(part, title)
        mark = separator_of(part)
        if self._mark not in ("", SPACES) and any(self._mark in x for _, x in part.sample[:1]):
            mark = part.separator or self._mark
        elif keys and mark == SPACES and part.suffix in (".csv", ".tsv"):
            mark = "," if part.suffix == ".csv" else "\t"  # One column shows no separator.
        if not (sample := first_rows(part, mark)):
            enter_top(part, mark, part.last_line(), 0, self._account)
            return False
        is_first = not self.top
        at = self._begin(part, mark, sample, keys, number) if is_first else self._find(part, sample)
        after, own = (0, self.top) if at is None else sample[at]
        if at is None and (remark := commented_header(part, mark, sample, self._options)):
            self._remark = self._remark or remark
            own = remark
        self.unheaded += [self._shards[number - 1].path] * (at is None)
        self.promised += sum(int(x[2]) for _, y in part.sample[:30] if (x := SNAP_COUNTS.match(y)))
        if not is_first:
            self.seams += [self._lines + 1] * (not self.keys)  # Keys vary only across files.
            enter_top(part, mark, after, at or 0, self._account)
        elif self.keys:
            enter_top(part, mark, after, at or 0, self._account)
            names = self._remark or (own if self._headed else _unnamed(len(own)))
            self._pieces_at.append(_Piece(1, max(after - 1, 0), part))
            self._write(self._line([*names, *self.keys]))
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
        self.top, self._headed = sample[at or 0][1], at is not None
        self.keys = [key for key in keys if not self._headed or key not in self.top]
        if self.keys and not self._headed and len(first) > 1:
            if self._options.ends is None and (end := next(filter(_may_be_end, keys), None)):
                raise part.error(
                    None,
                    f"{quoted(end)} is in its folder's name, and its own columns have no names; "
                    f"choose the ends, as with --ends {shlex.quote(f'{end},1')} or --ends 1,2",
                )
            if all(column_called(self.keys, name) is None for name in asked):
                self.keys = []
        self.has_header = part.has_header or bool(self.keys)
        self.separator = mark if self.keys else ""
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
            if sorted(first) == sorted(self.top) and not any(map(is_number, first)):
                self.repeats += 1
                self._account.skip(Reason.REPEATED_HEADER)
                return 0
            if at is None:
                return None
        else:
            for row, (_, cells) in enumerate(sample[:MOST_TITLE_ROWS]):
                shared = sum(column_called(cells, name) is not None for name in self.top)
                if shared >= min(sum(map(bool, self.top)), 2) and row in (0, at):
                    return row
            if at is None and re.search(r"\d", "".join(first)):  # As `split -l` cuts a file.
                return None
        raise part.error(
            line,
            f"the first file begins {quoted(self._mark.join(self.top))}; give all the same header",
        )

    def _body(
        self, part: Source, mark: str, after: int, own: list[str], keys: dict[str, str]
    ) -> Iterator[str]:
        """The part's lines below `after`, each in its place, with the columns of the whole."""
        added = [keys.get(key, _lacking(key)) for key in self.keys]
        columns = self._remark or self.top
        in_order = own in (columns, self.top) or all(map(is_count, own))
        as_it_is = mark == self._mark and in_order
        if as_it_is and not added:
            yield from (block.text for block in part.blocks(after))
            return
        if as_it_is and (part.has_header or _is_regular(part, mark, after, len(own))):
            ending = mark + self._line(added)
            yield from (block.text.replace("\n", ending) for block in part.blocks(after))
            return
        order = None if in_order else [column_called(own, name) for name in columns]
        if order and None in order:
            self.separator = self._mark
        for line, cells in rows(part, mark, after, self._account):
            if (order or added) and len(cells) > len(own):
                raise part.error(line, f"this row has more than {len(own)} cells; correct it")
            cells += [""] * (len(own) - len(cells)) if order or added else []
            if order:
                pairs = zip(columns, order, strict=True)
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


def _may_be_end(name: str) -> bool:
    return bool(headings.named_pairs(["src", name]) or headings.named_pairs([name, "dst"]))


def _is_record(line: str) -> bool:
    """Whether it may be one of many lines of JSON, rather than a part of one document."""
    return line.startswith("{") and line.rstrip().endswith("}")


def _unnamed(width: int) -> list[str]:
    return [f"_c{at}" for at in range(width)]  # As Spark calls them.


def _lacking(name: str) -> str:
    return faulty_cell(f"nothing, as there is no column {quoted(name)} here; give all one header")


def _is_regular(part: Source, mark: str, after: int, width: int) -> bool:
    """Whether each line is a row of `width` cells."""
    cell = rf'(?:"[^"\n]*+"|[^"\n#%{re.escape(mark)}]++)'
    lines = re.compile(rf"(?:{cell}(?:{re.escape(mark)}{cell}){{{width - 1}}}\n)*+")
    return all(lines.fullmatch(block.text) for block in part.blocks(after))


def not_joinable(source: Source, title: str) -> InputError:
    may_list_edges = "METIS" in title or "adjacency" in title
    return source.error(
        None,
        f"this is {title}, and only edge lists and tables can be joined; "
        + ("if it lists edges, give --format edgelist" if may_list_edges else "give one file"),
    )
