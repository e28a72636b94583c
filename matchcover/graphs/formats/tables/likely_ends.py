"""Ranks the pairs of a table's columns that may hold the ends of its edges.

Names propose pairs, and then values do. A pair that has a rival comes with a warning that names
both. `first_sound` tries them on the whole input. Raises `InputError` without naming that.
"""

import shlex
from collections.abc import Collection, Iterator, Sequence
from itertools import combinations, starmap
from typing import NamedTuple

from matchcover.base.errors import InputError
from matchcover.base.text import quoted, some
from matchcover.graphs.formats.tables import headings
from matchcover.graphs.formats.tables.cells import heading
from matchcover.graphs.formats.tables.column_values import Values, is_total
from matchcover.graphs.formats.tables.ends import Ends
from matchcover.graphs.formats.tables.headings import Rank, is_likely_end, is_trait, named_pairs

_MOST_COLUMNS = 40  # Every pair of them is compared. A round figure.
_TO_WEIGHTS = "a table of vertices goes to --weights"


class _Pair(NamedTuple):
    tail: Values
    head: Values
    rank: Rank = Rank.UNNAMED

    @property
    def loops(self) -> int:
        return self.tail.equal_rows(self.head)

    @property
    def linked(self) -> bool:
        """Whether they have values in common, as the ends of edges usually do."""
        return self.tail.shared(self.head) > 0 and 2 * self.loops <= len(self.tail.cells)

    @property
    def varied(self) -> bool:
        """Whether they share more than a few flags or categories."""
        most = max(len(self.tail.distinct), len(self.head.distinct))
        return self.tail.shared(self.head) > 0.5 and most > 10

    @property
    def alike(self) -> bool:
        return self.tail.numeric == self.head.numeric


_Proposal = tuple[_Pair, _Pair | None]  # With its rival, if it has one.


def readings(
    header: Sequence[str],
    body: Sequence[Sequence[str]],
    tested: Collection[int | None] = (),
    valued: int | None = None,
) -> list[Ends]:
    """The likeliest first. `body` is the first rows, `tested` the columns of --where, and `valued`
    that of --link-values, which is no end."""
    if valued is not None and max(map(len, [header, *body])) < 3:
        Ends().apart_from(valued)
    for pair in named_pairs(header)[:1]:
        if pair.rank == Rank.USUAL:
            Ends(pair.tail, pair.head).apart_from(valued)
    table = _Table(header, body, tested, valued)
    best, rival = next(table.by_header() if header else table.by_values())
    others = {pair: table.ends(pair, against) for pair, against in table.instead_of(best)}
    if not (rival or header) and len(best.head.distinct) == 1:  # A relation may have a number.
        rival = next((x for x in table.linked if x.tail is best.tail and x != best), None)
    first = table.ends(best, rival)
    if len(best.tail.distinct) == 1 and table.before_target(best):
        first = first._replace(named=False)  # So that its header doesn't vouch for a star.
    return [first, *others.values()]


class _Table:
    def __init__(
        self,
        header: Sequence[str],
        body: Sequence[Sequence[str]],
        tested: Collection[int | None],
        valued: int | None,
    ) -> None:
        body = [row for row in body if not any(map(is_total, row[:_MOST_COLUMNS]))] or body
        width = len(header) or min(max(map(len, body), default=2), _MOST_COLUMNS)
        self.header, self.tested, self.rows = header, tested, len(body)
        self.is_even = bool(header) or len(set(map(len, body))) == 1  # Unlike prose.
        columns = [Values(body, at) for at in range(max(width, 3 + (valued is not None)))]
        self.columns = [column for column in columns if column.at != valued]
        possible = [at for at in headings.possible_ends(header, width) if at != valued]
        self.free = [columns[at] for at in possible[:_MOST_COLUMNS]]
        self.fit = [column for column in self.free if not column.unfit]
        self.linked = [x for x in starmap(_Pair, combinations(self.fit, 2)) if x.linked]
        self.words = [pair for pair in self.linked if not pair.head.numeric]
        named = (pair for pair in named_pairs(header) if valued not in pair[:2])
        self.named = [_Pair(columns[x.tail], columns[x.head], x.rank) for x in named]
        self.sound = list(filter(_is_sound, self.named))

    def by_header(self) -> Iterator[_Proposal]:
        # 1. Names that are opposites.
        if self.sound:
            yield self._by_names(self.sound[0])
        # 2. Columns that have values in common, unless they are flags or amounts of a vertex.
        for best in self.linked[:1]:
            first, values = self.fit[0], best.tail.distinct | best.head.distinct
            listed = first.unique and not first.numeric and is_likely_end(self.header[first.at])
            if (listed and best.tail.numeric) or (self.header[3:] and values <= {"0", "1"}):
                raise self._unclear()
            for later in self.linked:
                if later.tail is best.head and later.head.at == best.head.at + 1:
                    yield from _after_row_numbers(best, later)
            yield best, next((pair for pair in self.words if _is_rival(best, pair)), None)
        # 3. Ports, for want of anything else.
        if self.named and len(self.fit) < 2:
            yield self.named[0], None
        # 4. The first two that are left, which join things of two kinds, as in 'user,item'.
        free = self.fit if self.fit[1:] else self.free
        if [column.numeric for column in free[:3]] == [True, False, False]:
            free = free[1:] if free[0].serial or free[0].at in self.tested else free
        if not free[1:] or (self.header[2:] and "dates" in (free[0].unfit, free[1].unfit)):
            raise self._unclear()
        pair = _Pair(free[0], free[1])
        # Beside 'target', a column of numbers among names suggests a missing end.
        lone = any(heading(self.header[column.at]) in ("source", "target") for column in free)
        if not pair.alike and (free[2:] or lone):
            raise self._unclear()
        if not free[2:]:
            yield pair, next(iter(self.named), None)
        if self._is_relation(*free[:3]):
            yield _Pair(free[0], free[2]), pair
        later = _Pair(free[1], free[2])
        yield pair, later if later.alike and not is_trait(self.header[free[2].at]) else None

    def _by_names(self, best: _Pair) -> _Proposal:
        if best.rank > Rank.USUAL and not best.linked:
            # 'hostname' goes with 'remote_name' rather than with 'remote_id'.
            best = next((x for x in self.sound if x.tail is best.tail and x.linked), best)
        if best.tail.is_category and best.tail.at > best.head.at:
            for pair in self.before_target(best):
                return pair, best
        rivals = [pair for pair in self.sound if _is_rival(best, pair)]
        rest = list(starmap(_Pair, combinations((x for x in self.fit if x not in best), 2)))
        apart, spans = not best.linked, best.rank == Rank.SPAN
        if best.tail.numeric and (spans or (best.rank == Rank.OTHER and apart)):
            rivals += self.words  # 'start' and 'end' may as well be years or kilometres.
        if best.tail.numeric and spans and apart:
            rivals += sorted((pair for pair in rest if pair.alike), key=lambda x: not x.linked)
        if best.rank > Rank.DEVICE and 5 * best.loops > self.rows > 2:  # As racks and sites give.
            rivals += [pair for pair in self.words if pair in rest and not pair.loops]
        if rivals and apart and rivals[0].linked:
            return rivals[0], best
        return best, next(iter(rivals), None)

    def before_target(self, best: _Pair) -> list[_Pair]:
        """In 'drug,target,source', the source may just be where the row comes from."""
        source, target = best[:2]
        if best.rank != Rank.USUAL or best.linked or 2 * len(source.distinct) > self.rows:
            return []
        start = 0 if source.at > target.at else target.at if target.unique else source.at + 1
        words = (x for x in self.fit if start <= x.at < target.at and not x.numeric)
        return [_Pair(x, target) for x in words if len(x.distinct) > len(source.distinct)][-1:]

    def by_values(self) -> Iterator[_Proposal]:
        first, second, third, *rest = self.columns
        usual, later, outer = _Pair(first, second), _Pair(second, third), _Pair(first, third)
        alike = later.alike and second in self.fit and third in self.fit
        # 1. What is left beside dates and ports.
        if {first.unfit, second.unfit} & {"dates", "ports"}:
            yield from ((pair, None) for pair in self.linked)
            if (
                self.fit[1:]
                and (left := _Pair(self.fit[0], self.fit[1])).alike
                and not usual.linked
            ):
                yield left, usual
        # 2. The first two, if they have values in common.
        if first.shared(second):
            if alike and (usual.loops or second.shared(third) > 0.3):
                yield from _after_row_numbers(usual, later)
            yield usual, None
        # 3. Other columns that have words in common.
        for pair in self.words[:1]:
            if pair.tail is first or (pair.tail is second and first.rising):
                yield pair, None
            if pair.tail is second or first.unique or pair.varied:
                yield pair, usual
        # 4. The two after row numbers or times.
        looped = len(second.distinct) == 1 and 10 * later.loops > self.rows
        if first.serial and alike and len(third.distinct) > 1 and not looped:
            yield (later, usual) if second.shared(third) or not second.numeric else (usual, later)
        timed = first.rising and self.rows > 4 and not (second.rising or later.loops)
        varied = later.varied and len(first.distinct) > 2
        if later in self.linked and (varied or (timed and second.shared(third) > 0.3)):
            yield later, usual
        # 5. The two beside a port's number or a relation, as in 'r1 7 r2' or 'TP53 binds MDM2'.
        ported = second.numeric and not first.numeric and first.shapes == third.shapes
        if ported or self._is_relation(first, second, third):
            yield outer, usual
        leads = not (third.unique or first.is_like(second))
        if leads and self._is_relation(second, first, third):
            yield later, usual
        # 6. The first two, though the rows may be 'C-7 r1 r2', or a number and a port for each end.
        labelled = (first.unique or first.is_category) and not second.numeric
        if labelled and second.shapes == third.shapes != first.shapes:
            yield usual, later
        ported = bool(rest) and first.shared(third) > 0.3 and second.shared(rest[0]) > 0
        yield usual, outer if ported and outer in self.linked else None

    def instead_of(self, best: _Pair) -> Iterator[_Proposal]:
        """What to read if `best` gives only self-loops, or has one value at an end."""
        if best.loops == self.rows:
            yield from ((pair, best) for pair in self.words)
            yield from ((pair, None) for pair in self.sound if pair != best)
        yield from ((pair, best) for pair in self.before_target(best))
        for end, hub in (best[:2], best[1::-1]) if best.rank == Rank.UNNAMED else ():
            is_label = len(hub.distinct) == 1 and any(map(str.isalnum, hub.cells[0]))
            is_label &= not (self.header and is_likely_end(self.header[hub.at]))
            for other in self.fit if is_label and self.is_even else ():
                described = self.header and is_trait(self.header[other.at])
                if other.at <= best.head.at or described or not (pair := _Pair(end, other)).alike:
                    continue
                likeness = end.is_like(other) - end.is_like(hub)
                between = end is best.tail and len(other.distinct) > 1
                varied = len(end.distinct) > 1 and (other.unique or not end.unique)
                varied = varied and not other.numeric
                if likeness > 0 and not other.numeric:
                    sure = end is best.tail or hub.cells[0].islower()
                    yield pair, None if sure and not (end.unique and other.unique) else best
                elif likeness >= 0 and (between or varied) and not hub.cells[0].istitle():
                    yield pair, best

    def _is_relation(self, tail: Values, middle: Values, head: Values) -> bool:
        """Whether `middle` is a few plain words, beside two columns of names."""
        if not (self.is_even and head in self.fit and tail.numeric == head.numeric):
            return False
        akin, blends = tail.is_like(head), tail.is_like(middle)
        words = [x for x in middle.distinct if not (x[-1].isdigit() or (blends and x.istitle()))]
        worded = len(words) == len(middle.distinct) and (akin or all(x[0].islower() for x in words))
        coded = len(tail.stems) == 1 and tail.stems == head.stems != middle.stems  # 'Q1 P31 Q5'.
        coded |= all(map(headings.is_relation, middle.stems))  # 'rel_7'.
        few = middle.is_category and len(middle.distinct) < len(head.distinct)
        odd = akin and not (head.numeric or blends) and len(middle.distinct) > 1
        # Otherwise the third column may hold a vertex's price, or the name of each edge.
        detail = tail.unique if head.numeric else head.unique and blends and not akin
        return (worded or coded) and not detail and (few or odd or middle.at in self.tested)

    def _may_list_vertices(self, pair: _Pair) -> bool:
        """Whether each name stands once, beside what may be a date, its region or its price."""
        names, values, rank = pair
        if rank == Rank.UNNAMED and (names.unfit == "dates") != (values.unfit == "dates"):
            return True
        if rank != Rank.UNNAMED or not names.unique or self.rows < 2 or names.fractional:
            return False
        if self.header and not values.numeric:
            return len(self.header) > 2 and is_trait(self.header[values.at]) and not pair.linked
        has_more = bool(self.columns[2].distinct and names.shared(values))
        if not self.header and (values.at > 1 or has_more):
            return False
        if not values.numeric:
            grouped = 1 < len(values.distinct) < self.rows > 3
            return grouped and any(column.numeric for column in self.columns[2:])
        irregular = len(values.steps) > 1 and 2 * len(values.distinct) > self.rows
        ids = (names.serial or (names.rising and self.rows > 3)) and names.shared(values) < 0.3
        if not names.numeric or values.fractional or (ids and irregular):
            return True
        # Where each vertex names its parent or successor, at most one has no row of its own.
        strange = len(values.distinct - names.distinct) > 1
        if not self.header:
            return names.serial and self.rows > 4 and ((irregular and strange) or pair.loops > 1)
        tail, head = (is_likely_end(self.header[column.at]) for column in (names, values))
        return tail and not head and (strange or pair.loops > 0)

    def ends(self, pair: _Pair, rival: _Pair | None) -> Ends:
        (taken, option), warning = self._spelt(pair), ""
        if rival and rival[:2] != pair[:2] and self.rows:
            other, other_option = self._spelt(rival)
            numbered = not self.header and self.columns[0].serial
            warning = (
                f"{'column 1 may hold row numbers: ' * numbered}the edges are read from {taken}, "
                f"but may be in {other}; settle it with {option} or {other_option}"
            )
        elif self._may_list_vertices(pair):
            warning = (
                f"{taken} are read as the ends of edges, but this may be a table of vertices and "
                f"their weights; confirm with {option} ({_TO_WEIGHTS})"
            )
        return Ends(pair.tail.at, pair.head.at, warning, named=pair.rank != Rank.UNNAMED)

    def _spelt(self, pair: _Pair) -> tuple[str, str]:
        """In words, and as an option."""
        places = pair.tail.at, pair.head.at
        names = (quoted(self.header[at]) if self.header else str(at + 1) for at in places)
        option = f"--ends {shlex.quote(','.join(Ends(*places).spelt(self.header)))}"
        return f"{'the ' * bool(self.header)}columns {' and '.join(names)}", option

    def _unclear(self) -> InputError:
        return InputError(
            f"can't tell which of the columns {some(map(quoted, self.header), len(self.header))} "
            f"are the ends of an edge; name them with --ends A,B ({_TO_WEIGHTS}, and two ends in "
            "one column must be parted first)"
        )


def _is_sound(pair: _Pair) -> bool:
    unfit = pair.tail.unfit, pair.head.unfit
    return pair.rank < Rank.DETAIL and not all(unfit) and "dates" not in unfit


def _after_row_numbers(pair: _Pair, later: _Pair) -> Iterator[_Proposal]:
    """Row numbers have values in common with numbered vertices. Self-loops give them away."""
    if pair.tail.serial and not (pair.tail.leads(pair.head) or later.loops):
        yield (later, pair) if pair.loops and len(later.head.distinct) > 1 else (pair, later)


def _is_rival(best: _Pair, other: _Pair) -> bool:
    """Whether `other` is a graph of its own, and not a way to spell or group `best`'s ends."""
    overlap = best.tail in other or best.head in other
    if best.rank < Rank.SPAN <= other.rank or (overlap and best.rank < other.rank):
        return False
    # Numbers of ports have values in common where the devices of a star have none.
    if best.linked and not other.linked and (overlap or not best.tail.numeric):
        return False
    ours, theirs = (pair.tail.cells + pair.head.cells for pair in (best, other))
    matches = set(zip(ours, theirs, strict=True))
    if len(matches) > len(set(ours)):
        return best.rank > Rank.USUAL or other.rank <= Rank.PLACE
    return not (len(matches) == len(set(theirs)) or other.loops or best.rank == Rank.USUAL)
