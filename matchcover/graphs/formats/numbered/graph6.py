"""graph6 and sparse6, the one-line forms of nauty and the House of Graphs, through networkx."""

import re
from typing import Any

from matchcover.base.text import counted
from matchcover.graphs.formats.draft import Draft
from matchcover.graphs.formats.files.source import TRUNCATED, Source
from matchcover.graphs.formats.names import Numerals
from matchcover.graphs.read_options import ReadOptions

_LINE = re.compile(r"(>>(?:graph|sparse)6<<)?(:?)(~~[?-~]{6}|~[?-~]{3}|[?-}])([?-~]*)")
_BASE_VERTICES = 1_000_000  # A few bytes can declare any number, and each costs networkx a dict.
_BYTES_A_VERTEX = 200  # Those dicts, at the least.


def is_graph6(source: Source) -> bool:
    first = source.sample[0][1].strip() if source.sample else ""
    if source.suffix in (".g6", ".s6") or first.startswith((">>graph6<<", ">>sparse6<<")):
        return True
    found = [_LINE.fullmatch(text.strip()) for _, text in source.sample[:2]]
    return bool(found) and all(
        line and line[4] and (line[2] or len(line[4]) == _length(_count(line[3]))) for line in found
    )


def parse(source: Source, options: ReadOptions) -> Draft:
    import networkx

    (line, text), *rest = source.sample or [(1, "")]
    if not (found := _LINE.fullmatch(text.strip())):
        raise source.error(line, "this is not graph6 or sparse6; name another --format")
    if rest:
        raise source.error(rest[0][0], "a second graph begins here; give a file with one")
    count, data = _count(found[3]), "".join(found.groups()[1:]).encode()
    if count > _BASE_VERTICES + 10 * len(data):
        raise source.error(
            line,
            f"{count:,} vertices are past the limit of {_BASE_VERTICES:,} plus 10 for each byte; "
            "give an edge list",
        )
    if not found[2] and len(found[4]) != _length(count):
        size = counted(count, "vertex", "vertices")
        raise source.error(line, f"the line has the wrong length for {size}; {TRUNCATED}")
    source.check_memory(_BYTES_A_VERTEX * count, f"{count:,} vertices")
    decode: Any = networkx.from_sparse6_bytes if found[2] else networkx.from_graph6_bytes
    draft = Draft(source, Numerals(range(count)))
    draft.vouched, draft.account.used = True, 1
    for v, u in decode(data).edges():
        draft.join(v, u)
    return draft


def _count(code: str) -> int:
    digits = code[{1: 0, 4: 1, 8: 2}[len(code)] :]
    return sum(ord(digit) - 63 << 6 * at for at, digit in enumerate(reversed(digits)))


def _length(count: int) -> int:
    return -(-count * (count - 1) // 12)
