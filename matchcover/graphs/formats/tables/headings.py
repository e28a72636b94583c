"""What the names of a table's columns say about them."""

import re
from collections.abc import Callable, Sequence
from enum import IntEnum
from functools import lru_cache
from itertools import permutations
from typing import NamedTuple

from matchcover.graphs.formats.tables.cells import heading


class Rank(IntEnum):
    """How surely two columns are the ends of an edge, the surest first."""

    USUAL = 0  # source, target
    DEVICE = 1  # Local Device, Remote Device
    PLACE = 2  # a_site, z_site
    OTHER = 3  # gene1, gene2
    SPAN = 4  # start, end
    UNNAMED = 5
    DETAIL = 6  # port_a, port_b


class Pair(NamedTuple):
    tail: int
    head: int
    rank: Rank
    lettered: bool = False  # As 'node1' and 'node2' are, which may as well be vertices.


_USUAL = ("src dst", "source target", "source destination", "from to", "subject object")
_SIDES = (
    (
        "source|src|from|origin|start|tail|sender|orig|begin|subject",
        "target|tgt|trg|dst|dest|destination|to|end|head|receiver|recipient|sink|object",
    ),
    ("parent|caller|follower|citing", "child|callee|followee|followed|cited"),
    ("local|near|loc", "remote|far|rem|neighbou?r|peer"),
)
_LETTERS = (("a", "[bz]"), ("1", "2"), ("left", "right"))
_DEVICE = (
    "node|vertex|id|name|label|router|host|device|switch|user|system|sys|chassis|side|end|iid|snp"
)
_PLACE = "site|city|airport|station|pop"
_NOUNS = re.compile(f"(?:{_DEVICE}|{_PLACE})*")
_DEVICES = re.compile(f"(?:{_DEVICE})*")
_FAR = re.compile(f"(?:{_DEVICE})*(?:{_SIDES[2][1]}|connectedto)(?:{_DEVICE})*")
_DETAIL = re.compile(
    "[xy]|if|int|lat|lon|lng|latitude|longitude|weight|cost|vlan|slot|speed|pin|km|day|month"
    "|(?:.*(?<!air)(?<!sea)port|.*(?:iface|intf|interface|termination)|if)(?:id|name|no|number|"
    "index|descr?|description)?|.*(?:time|date|year|type|timestamp)"
)


def named_pairs(cells: Sequence[str]) -> list[Pair]:
    """The pairs of columns whose names are opposites, the likeliest to be the ends first."""
    keys = [heading(cell) for cell in cells[:200]]
    if all(key.isdigit() for key in keys if key):
        return []
    found = [
        Pair(keys.index(tail), keys.index(head), Rank.USUAL)
        for tail, head in map(str.split, _USUAL)
        if tail in keys and head in keys
    ]
    others = []
    for sides in (*_SIDES, *_LETTERS):
        tails, heads = (_stems(cells[:200], side) for side in sides)
        for tail, stem in tails:
            for head, other in heads:
                nouns = sides in _SIDES and _NOUNS.fullmatch(stem + other)
                if tail != head and (stem == other or nouns) and (stem or sides in _SIDES):
                    rank = Rank.SPAN if keys[tail] in ("start", "begin") else _rank(stem or other)
                    others.append((stem != other, Pair(tail, head, rank, sides in _LETTERS)))
    plain = [
        at for at, key in enumerate(keys) if key not in ("", "end") and _DEVICES.fullmatch(key)
    ]
    far = [at for at, key in enumerate(keys) if _FAR.fullmatch(key)]
    for tail, head in permutations(plain + far, 2):  # hostname, neighbor
        if tail in plain and head in far and not is_key(cells[tail]):
            others.append((True, Pair(tail, head, Rank.OTHER if others else Rank.DEVICE)))
    for head, stem in _stems(cells[:200], f"{_SIDES[2][1]}|other"):  # site, remote_site
        if stem in keys and _rank(stem) == Rank.PLACE:
            others.append((True, Pair(keys.index(stem), head, Rank.PLACE)))
    twinned = {at for unlike, pair in others if not unlike for at in pair[:2]}
    others = [(unlike, pair) for unlike, pair in others if not (unlike and {*pair[:2]} <= twinned)]
    others.sort(key=lambda each: (each[1].rank, each[0], each[1].tail))
    by_columns: dict[frozenset[int], Pair] = {}
    for pair in (*found, *(pair for _, pair in others)):
        by_columns.setdefault(frozenset((pair.tail, pair.head)), pair)
    return list(by_columns.values())


def _stems(cells: Sequence[str], side: str) -> list[tuple[int, str]]:
    """Each column that has the word `side` in its name, and the rest of that name."""
    stems = ((at, _stem(cell[:100], side)) for at, cell in enumerate(cells))
    return [(at, stem) for at, stem in stems if stem is not None]


@lru_cache(maxsize=1 << 14)
def _stem(cell: str, side: str) -> str | None:
    if not re.search(side, cell.lower()):
        return None
    words = re.findall(r"[^\W\d_]+|\d+", re.sub("(?<=[a-z])(?=[A-Z])", " ", cell).lower())
    if marks := [word for word in words if re.fullmatch(side, word)]:
        words.remove(marks[0])
        return heading("".join(words))
    joined = rf"(\D+?)(?:{side})" if side in ("a", "[bz]") else f"({_NOUNS.pattern})(?:{side})(.*)"
    return "".join(found.groups()) if (found := re.fullmatch(joined, heading(cell))) else None


def _rank(stem: str) -> Rank:
    if _DETAIL.fullmatch(stem):
        return Rank.DETAIL
    if _DEVICES.fullmatch(stem):
        return Rank.DEVICE
    return Rank.PLACE if _NOUNS.fullmatch(stem) else Rank.OTHER


def has_usual_ends(cells: Sequence[str]) -> bool:
    return any(pair.rank == Rank.USUAL for pair in named_pairs(cells))


def has_likely_ends(cells: Sequence[str]) -> bool:
    """Whether two names are opposites, other than such as 'gene1' and 'gene2'."""
    return any(not pair.lettered or pair.rank < Rank.OTHER for pair in named_pairs(cells))


def possible_ends(header: Sequence[str], width: int) -> list[int]:
    """The columns that aren't named as keys, amounts or ports."""
    return [at for at in range(width) if not header or _may_be_end(header, header[at])]


def _may_be_end(header: Sequence[str], name: str) -> bool:
    if name.lower() == "w":  # A weight, except in 'v,w'.
        return sum(cell.lower() in ("u", "v") for cell in header) == 1
    detail = _DETAIL.fullmatch(heading(name).removeprefix("local")) and header[2:] and name[1:]
    return not (is_key(name) or is_measure(name) or is_relation(name) or detail)


def _named_like(pattern: str) -> Callable[[str], bool]:
    return lambda cell: re.fullmatch(pattern, heading(cell)) is not None


# Holds an amount.
is_measure = _named_like(
    "(?:edge|link|node|vertex|unit|total|monthly|annual|install)?"
    "(?:weight|cost|price|length|distance|capacity|value|amount|fee|score|population)s?"
    "(?:eur|usd|gbp|km)?"
)
# Numbers or classifies the rows.
is_key = _named_like(
    "(?:edge|link|row|line)?(?:id|idx|index|key|no|nr|num|number|seq)?|unnamed0|(?:edge|link|node)?types?"
)
# Describes what its row is about.
is_trait = _named_like(
    "town|city|site|location|region|country|rack|address|role|model|vendor|kind|category|group"
    "|status|label|name|description|notes?|comments?"
)
# Holds all of a vertex's neighbours.
is_plural = _named_like("(?:neighbou?r|peer|link|connection|target|friend)s|adjacent|adjacency")
is_relation = _named_like("(?:predicate|rel|relation(?:ship)?|interaction)(?:type)?")
# May hold one end of each edge.
is_likely_end = _named_like(
    f"(?:{_DEVICE}|{_PLACE}|person|friend|peer|neighbou?r|left|right|first|second|endpoint|local"
    "|remote|von|nach|quelle|ziel|de|vers|origen|destino)+[abz]?|[uvij]"
)
