"""Lines into cells: CSV, TSV and their kin, or words with spaces between them."""

import csv
import re
from collections.abc import Iterable, Iterator
from itertools import islice, takewhile

from matchcover.graphs.formats.account import Account, Reason
from matchcover.graphs.formats.files.source import SAMPLE_ROWS, Source

Row = tuple[int, list[str]]
"""A line number and the trimmed cells there, up to the last that isn't empty."""

SPACES = " "
COMMENT_MARKS = ("#", "%")

_MOST_HEADER_ROWS = 2
_SAMPLE_CELLS = 200_000  # Ends the sample early for wide rows, such as a matrix's.
_SEPARATORS = "\t;,|"
_DECLARED = re.compile(r'\s*"?sep=(.)"?[\s;,]*', re.IGNORECASE)
_QUOTED_OR_BRACKETED = re.compile(r'"[^"]*"|\([^()]*\)|\s\{.*')
_PARTING_TAB = re.compile(r"(?<![,;|])\t")
_WORD = re.compile(r'"((?:[^"]|"")*)"(?!\S)|(\([^()]*\)(?!\S)|\S+)')
_DECIMAL_COMMAS = re.compile(r"[^\s,]+\s+[^\s,]+(\s+-?\d[\d.,]*)+")
_RULE = re.compile(r"[-=_+|:\s,;]*[-=_]{3}[-=_+|:\s,;]*|```\w*\s*")


def separator_of(source: Source, among: str = _SEPARATORS) -> str:
    """The one of `among` that separates the cells of the first lines, or else `SPACES`."""
    if source.separator:
        return source.separator
    if source.sample and (declared := _DECLARED.fullmatch(source.sample[0][1])):
        return declared[1] if declared[1] in _SEPARATORS else SPACES
    lines = [_QUOTED_OR_BRACKETED.sub("_", text[:2000]).strip() for _, text in source.sample]
    lines = [text for text in lines if not text.startswith(COMMENT_MARKS)] or [
        text for text in lines if text[1:2].isalnum()
    ]
    counts = {mark: sum(mark in text for text in lines) for mark in among}
    best = max(counts, key=counts.__getitem__)
    # A title may stand above the table, so the last lines count for most.
    last = source.sample[len(source.sample) // 2 :]
    tabs = {len(_PARTING_TAB.findall(re.sub('"[^"]*"', "_", text.strip()))) for _, text in last}
    outvoted = best != "\t" and source.suffix != ".csv" and len(tabs) == 1
    if "\t" in among and min(tabs, default=0) and (outvoted or source.suffix == ".tsv"):
        return "\t"  # Cells between tabs may hold commas, as JSON does.
    if not counts[best] or (2 * counts[best] < len(lines) and best not in lines[-1]):
        return SPACES
    if source.suffix in (".csv", ".tsv", ".tab"):
        return best
    if best == "\t":
        tabbed = all("\t" in text or text.lstrip().startswith(COMMENT_MARKS) for _, text in last)
        return best if tabbed and any(map(str.isalpha, "".join(lines))) else SPACES
    spaced = all(_DECIMAL_COMMAS.fullmatch(text) for text in lines if best in text)
    return SPACES if spaced else best


def rows(
    source: Source, separator: str, after: int = 0, account: Account | None = None
) -> Iterator[Row]:
    """The rows below line `after`. Comments and empty rows are left out, and go in `account`."""
    return split_lines(source, source.lines(after), separator, account)


def enter_top(source: Source, separator: str, after: int, titles: int, account: Account) -> None:
    """Account for the lines up to `after`: comments, so many titles, and then any header."""
    lines = takewhile(lambda line: line[0] <= after, source.lines())
    count = sum(1 for _ in split_lines(source, lines, separator, account))
    account.skip(Reason.TITLE, titles)
    account.layout += min(count - titles, _MOST_HEADER_ROWS)


def first_rows(source: Source, separator: str) -> list[Row]:
    """Enough rows to tell a table's layout from. Row numbers start again in each file, so if it is
    joined from several, the first will do."""
    found, size = list[Row](), 0
    for row in rows(source, separator):
        if found[2:] and source.seams and found[-1][0] < source.seams[0] <= row[0]:
            break
        found.append(row)
        size += len(row[1])
        if len(found) == SAMPLE_ROWS or (size > _SAMPLE_CELLS and len(found) > 30):
            break
    return found


def line_above(source: Source, separator: str, sample: list[Row], at: int) -> int:
    """The line before row `at`. That row may be the first past the sample, in a later file."""
    for line, _ in sample[at:] or islice(rows(source, separator), at, None):
        return line - 1
    return source.last_line()


def split_lines(
    source: Source, lines: Iterable[tuple[int, str]], separator: str, account: Account | None = None
) -> Iterator[Row]:
    if separator != SPACES:
        return _delimited(source, lines, separator, account or Account())
    return _spaced(source, lines, account or Account())


def _spaced(source: Source, lines: Iterable[tuple[int, str]], account: Account) -> Iterator[Row]:
    for line, text in lines:
        marked = text.lstrip().startswith(COMMENT_MARKS)
        if (marked and is_comment(source, text, SPACES)) or _is_rule(text):
            account.skip(Reason.COMMENT)
        else:
            yield line, _words(source, line, text) if '"' in text or "(" in text else text.split()


def _words(source: Source, line: int, text: str) -> list[str]:
    """Split at spaces, except inside quotes or brackets."""
    found = _WORD.findall(text)
    if any(bare.startswith('"') for _, bare in found[:2]):
        raise source.error(line, "a quote is never closed; close it, or double it inside quotes")
    return [bare or inner.replace('""', '"') for inner, bare in found]


def heading(text: str) -> str:
    """A column's name, without its case, punctuation and unit."""
    return re.sub(r"\(.*\)|\[.*\]|[\W_]", "", text[:100].casefold())


def _is_rule(text: str) -> bool:
    """A line drawn across a table, or the fence that Markdown puts round it."""
    return text[0] in "-=_+|`" and _RULE.fullmatch(text[:300]) is not None


def is_comment(source: Source, text: str, separator: str) -> bool:
    """A mark with a space after it begins a comment. '#a b' is one too, but not '#a,b'."""
    text = text.lstrip(" " if separator != SPACES else None)
    if text.startswith(COMMENT_MARKS):
        if source.comments or text.lstrip("#%")[:1] in ("", " ", "\t" * (separator == SPACES)):
            return True
        if separator == SPACES:
            return source.comments is None or len(text.split()) < 2
        return separator not in text.rstrip(separator)
    return text[0] in 'sS"' and _DECLARED.fullmatch(text) is not None


def _delimited(
    source: Source, lines: Iterable[tuple[int, str]], separator: str, account: Account
) -> Iterator[Row]:
    start = 0  # The line on which the row being read began, or 0 between rows.

    def feed() -> Iterator[str]:
        nonlocal start
        for line, text in lines:
            if start:
                account.layout += 1
            elif is_comment(source, text, separator) or _is_rule(text):
                account.skip(Reason.COMMENT)
                continue
            start = start or line
            yield text + "\n"
        if start:
            raise csv.Error

    try:
        for raw in csv.reader(feed(), delimiter=separator, skipinitialspace=True):
            cells = [cell.strip() for cell in raw]
            while cells and not cells[-1]:
                cells.pop()
            if cells:
                yield start, cells
            else:
                account.skip(Reason.EMPTY)
            start = 0
    except csv.Error:
        raise source.error(
            start, "a quote is never closed, or a cell is absurdly long; correct this row"
        ) from None
