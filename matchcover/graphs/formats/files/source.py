"""A file or standard input as numbered lines of text, however it was packed and encoded."""

import codecs
import contextlib
import io
import re
import sys
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from functools import cached_property
from pathlib import Path
from typing import IO, TYPE_CHECKING, NamedTuple
from unicodedata import normalize

from matchcover.base.errors import InputError
from matchcover.base.limits import check_memory
from matchcover.base.text import printable, quoted
from matchcover.graphs.formats.files.encoding import choose_encoding
from matchcover.graphs.formats.files.unpacking import LimitError, Unpacker, without_codec
from matchcover.graphs.formats.names import fault_in

if TYPE_CHECKING:
    from matchcover.graphs.formats.account import Reason

Place = int | Callable[[], int] | None
"""A line number, or a way to find it that is too slow to use until there is an error."""

_BLANK_LINE = re.compile(r"\n(?=\s)[^\S\n]*+(?=\n)")
_FIRST_BLOCK_BYTES = 1 << 14  # Small, since detecting the format reads the start many times.
_BLOCK_BYTES = 1 << 19  # A round figure: enough to hide the cost of a call to PyArrow.
SAMPLE_ROWS = 1000  # A round figure. Format and layout are guessed from this many lines or rows.
MOST_TITLE_ROWS = 20  # Rows in which to look for a header. A round figure.
MAX_NESTING = 200  # Deeper than any real file, and well within Python's recursion limit.
TOO_DEEP = f"the nesting is past the limit of {MAX_NESTING} levels; flatten it"
TRUNCATED = "the file looks truncated, so fetch or export it again"


class TextBlock(NamedTuple):
    """Whole lines, each ending in a line feed."""

    first_line: int
    text: str

    def lines(self) -> Iterator[tuple[int, str]]:
        return enumerate(self.text.split("\n")[:-1], self.first_line)


def blank_lines_in(text: str) -> int:
    return len(_BLANK_LINE.findall(f"\n{text}"))


class Source:
    """Text that can be read any number of times, and that words errors with its name and a line."""

    def __init__(
        self,
        name: str,
        stream: IO[bytes],
        encoding: str | None,
        separator: str = "",
        unit: str = "line",
    ) -> None:
        self.name, self.stream, self.asked_encoding = name, stream, encoding
        self.suffix = without_codec(Path(name.lower())).suffix
        self.size = stream.seek(0, io.SEEK_END)
        self.guessed_encoding: str | None = None  # Set once any text is read.
        self.comments: bool | None = None  # Whether '#a b' is a comment, once that is settled.
        self.composes_accents = False  # Whether a letter and its accent become one character.
        self.looks_like_graph = False  # If so, an error is a fault in the graph, not other content.
        self.in_archive = False  # Whether it came out of an archive.
        self.scratch: Path | None = None  # Where its edges wait, if not in memory.
        # The rest is for a table that was made into text, with a line for each row.
        self.separator = separator
        self.unit, self.first_number = unit, 1
        self.kind = ""  # What it was before, such as 'Excel'.
        self.has_header = False
        self.is_table = False  # Whether it is known to be no METIS file, or the like.
        self.left_out: Counter[Reason] = Counter()  # Rows of the input that have no line here.
        self.notes: list[str] = []
        self.seams: list[
            int
        ] = []  # If it is joined from files: the line where each later one begins.
        self._line_count: int | None = None  # Known once the text is read to its end.

    @cached_property
    def _encoding(self) -> str:
        encoding, self.guessed_encoding = choose_encoding(self.stream, self.asked_encoding)
        return encoding

    @property
    def is_zip(self) -> bool:
        return self.bytes_at(0, 4) in (b"PK\x03\x04", b"PK\x05\x06")

    def bytes_at(self, position: int, size: int) -> bytes:
        self.stream.seek(position)
        return self.stream.read(size)

    def error(self, place: Place, message: str) -> InputError:
        line = place() if callable(place) else place
        number = line - 1 + self.first_number if line else 0
        where = f", {self.unit} {number}" if number > 0 else ""
        return InputError(printable(f"{self.name}{where}: {message}"))

    def error_at_end(self, message: str) -> InputError:
        return self.error(self.last_line(), message)

    def check_cells(self, cells: Iterable[str]) -> None:
        """Raise `InputError` for the first of these cells that is a `faulty_cell`."""
        for cause in filter(None, map(fault_in, cells)):
            line = next((at for at, text in self.lines() if cause in text), None)
            raise self.error(line, f"a cell holds {cause}")

    def check_memory(self, needed_bytes: int, what: str) -> None:
        try:
            check_memory(needed_bytes, what)
        except InputError as error:
            remedy = "raise that limit, or give an edge list, which is read a block at a time"
            raise LimitError(self.error(None, f"{error}; {remedy}")) from None

    def missing_package(self, format: str, package: str) -> InputError:
        return self.error(
            None,
            f"reading {format} needs {package}; run `pip install {package}`, or install "
            "matchcover[fast], which includes it",
        )

    def last_position_of(self, marks: bytes) -> int:
        """The position of the last byte that is one of `marks`, or -1."""
        for start in reversed(range(0, self.size, _BLOCK_BYTES)):
            data = self.bytes_at(start, _BLOCK_BYTES)
            if (at := max(map(data.rfind, marks))) >= 0:
                return start + at
        return -1

    def blocks(self, after: int = 0) -> Iterator[TextBlock]:
        """The text that follows line `after`."""
        line = 1
        unfinished: list[str] = []
        for piece in self._pieces():
            whole, line_feed, rest = piece.rpartition("\n")
            if line_feed:
                text = "".join([*unfinished, whole, line_feed])
                count, unfinished = text.count("\n"), []
                if line > after:
                    yield self._block(line, text)
                elif line + count > after + 1:
                    yield self._block(after + 1, text.split("\n", after + 1 - line)[-1])
                line += count
            unfinished.append(rest)
            if len(unfinished) > 1:  # Joining a long line copies it, and so does splitting it.
                length = sum(map(len, unfinished))
                self.check_memory(2 * length, f"the first {length:,} characters of line {line}")
        # DOS ended its files with Ctrl-Z.
        last = "".join(unfinished).rstrip("\x1a")
        self._line_count = line - (not last)
        if last and line > after:
            yield self._block(line, last + "\n")

    def _block(self, line: int, text: str) -> TextBlock:
        return TextBlock(line, normalize("NFC", text) if self.composes_accents else text)

    def lines(self, after: int = 0) -> Iterator[tuple[int, str]]:
        """Each line that isn't blank, with its number."""
        for block in self.blocks(after):
            if not block.text.isspace():
                yield from ((at, text) for at, text in block.lines() if text and not text.isspace())

    def text(self) -> str:
        """All of it at once. Its blocks and their join are both in memory for a moment."""
        self.check_memory(2 * self.size, f"its {self.size:,} bytes of text")
        return "".join(block.text for block in self.blocks())

    @cached_property
    def sample(self) -> list[tuple[int, str]]:
        """The first lines that aren't blank, from which format and layout are told."""
        found, length = [], 0
        for at, text in self.lines():
            found.append((at, text))
            length += len(text)
            if len(found) == SAMPLE_ROWS or (length > _BLOCK_BYTES and len(found) > 2):
                break
        return found

    def last_line(self) -> int:
        if self._line_count is None:
            return sum(block.text.count("\n") for block in self.blocks())
        return self._line_count

    def filled_lines(self) -> int:
        """How many aren't blank."""
        blanks = sum(blank_lines_in(block.text) for block in self.blocks())
        return self.last_line() - blanks

    def ends_in_mid_line(self) -> bool:
        ending = self.bytes_at(max(self.size - 4, 0), 4)  # Enough for a line end in UTF-32.
        return not ending.rstrip(b"\0\x1a \t").endswith((b"\n", b"\r"))

    def _pieces(self) -> Iterator[str]:
        decoder = codecs.getincrementaldecoder(self._encoding)()
        line_ends = io.IncrementalNewlineDecoder(None, translate=True)
        position = 0
        while position < self.size:
            data = self.bytes_at(position, _BLOCK_BYTES if position else _FIRST_BLOCK_BYTES)
            if not data:
                raise self.error(None, "the file shrank while it was read; try again")
            position += len(data)
            try:
                piece = decoder.decode(data, position >= self.size)
            except UnicodeError:
                raise self._undecodable(position) from None
            if "\0" in piece:
                raise self._undecodable(position)
            yield line_ends.decode(piece.replace("\ufeff", ""), position >= self.size)

    def _undecodable(self, end: int) -> InputError:
        data = self.bytes_at(0, end)
        try:
            good = data.decode(self._encoding)
        except UnicodeError as error:
            good = data[: getattr(error, "start", 0)].decode(self._encoding, "ignore")
        good = good.partition("\0")[0]
        line = good.count("\n") + good.count("\r") - good.count("\r\n") + 1
        return self.error(
            line,
            f"this is not {self._encoding} text, so it fits no format; "
            "if it is text, name its encoding with --encoding",
        )


@contextlib.contextmanager
def unpacking(
    path: str | Path, encoding: str | None, scratch: Path | None = None
) -> Iterator[tuple[Source, Unpacker]]:
    """Open a file, or standard input for `-`. The `Unpacker` opens any members, in `scratch`."""
    piped = str(path) == "-"
    name = "standard input" if piped else printable(str(path))
    if encoding is not None:
        try:
            "a".encode(encoding)
        except (LookupError, ValueError):
            raise InputError(
                f"{quoted(encoding)} is not an encoding; try utf-8, utf-16 or windows-1252"
            ) from None
    if "\0" in str(path) or (piped and sys.stdin is None):
        raise InputError(f"cannot read {name}: there is no such file")
    try:
        with contextlib.ExitStack() as stack:
            raw = sys.stdin.buffer if piped else stack.enter_context(Path(path).open("rb"))
            unpacker = Unpacker(name, raw, stack, scratch)
            yield Source(name, unpacker.plain(name, unpacker.raw), encoding), unpacker
    except OSError as error:
        raise InputError(f"cannot read {name}: {error.strerror or error}") from None
