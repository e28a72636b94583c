"""Ranks the pairs of a table's columns that may hold the ends of its edges.

Names propose pairs, and then values do. A pair that has a rival comes with a warning that names
both. `doubts.first_sound` tries them on the whole input. Raises `InputError` without naming that.
"""

import shlex
from collections.abc import Collection, Iterator, Sequence
from itertools import combinations

from matchcover.base.errors import InputError
from matchcover.base.text import quoted, some
from matchcover.graphs.formats.tables import headings
from matchcover.graphs.formats.tables.column_values import Values, is_total
from matchcover.graphs.formats.tables.ends import Ends
from matchcover.graphs.formats.tables.headings import Pair, Rank

_MOST_COLUMNS = 40  # Every pair of them is compared. A round figure.
_TO_WEIGHTS = "a table of vertices goes to --weights"
_FIRST_TWO, _NEXT_TWO, _OUTER_TWO = Pair(0, 1), Pair(1, 2), Pair(0, 2)

_Proposal = tuple[Pair, Pair | None]  # With its rival.


def likely_ends(header: Sequence[str], body: Sequence[Sequence[str]]) -> Ends:
    return readings(header, body)[0]


def readings(
    header: Sequence[str], body: Sequence[Sequence[str]], tested: Collection[int | None] = ()
) -> list[Ends]:
    """The likeliest first. `body` is the first rows, and `tested` the columns of --where."""
    table = _Table(header, body, tested)
    best, rival = next(table.by_header() if header else table.by_values())
    others = {pair[:2]: (pair, against) for pair, against in table.instead_of(best)}
    return [table.ends(*proposal) for proposal in ((best, rival), *others.values())]


class _Table:
    def __init__(
        self, header: Sequence[str], body: Sequence[Sequence[str]], tested: Collection[int | None]
    ) -> None:
        body = [row for row in body if not any(map(is_total, row[:_MOST_COLUMNS]))] or body
        width = len(header) or min(max(map(len, body), default=2), _MOST_COLUMNS)
        self.header, self.tested, self.rows = header, tested, len(body)
        self.columns = [Values(body, at) for at in range(max(width, 3))]
        self.named = headings.named_pairs(header)
        self.free = [at for at in range(width)[:_MOST_COLUMNS] if headings.may_be_end(header, at)]
        self.fit = [at for at in self.free if not self.columns[at].unfit]
        self.linked = [Pair(*two) for two in combinations(self.fit, 2) if self._is_linked(two)]
        self.words = [pair for pair in self.linked if not self.columns[pair.head].numeric]
        self.sound = [pair for pair in self.named if self._is_sound(pair)]

    def by_header(self) -> Iterator[_Proposal]:
        columns = self.columns
        if self.sound:  # Names that are opposites.
            yield self._by_names(self.sound[0])
        for best in self.linked[:1]:  # Columns that have values in common.
            tail, head, first = columns[best.tail], columns[best.head], columns[self.fit[0]]
            flags = len(self.header) > 3 and tail.distinct | head.distinct <= {"0", "1"}
            listed = first.unique and headings.is_likely_end(self.header[self.fit[0]])
            if flags or (listed and tail.numeric and not first.numeric):
                raise self._unclear()
            if Pair(best.head, best.head + 1) in self.linked:
                yield from self._after_row_numbers(best)
            yield best, next((pair for pair in self.words if self._is_rival(best, pair)), None)
        if self.named and len(self.fit) < 2:  # Ports, for want of anything else.
            yield self.named[0], None
        # What is left can only join things of two kinds, as in 'user,item'.
        free = self.fit if self.fit[1:] else self.free
        if free[2:] and columns[free[0]].numeric and self._are_words(*free[1:3]):
            free = free[1:] if columns[free[0]].serial or free[0] in self.tested else free
        if not free[1:] or (self.header[2:] and "dates" in (columns[at].unfit for at in free[:2])):
            raise self._unclear()
        pair, rest = Pair(free[0], free[1]), free[2:]
        if not self._are_alike(*free[:2]):
            # Beside 'target', a column of numbers among names suggests a missing end.
            if rest or any(headings.is_lone_end(self.header[at]) for at in free):
                raise self._unclear()
        elif rest and self._is_relation(*free[:3]):
            yield Pair(pair.tail, rest[0]), pair
        elif rest and self._are_alike(*free[1:3]) and not headings.is_trait(self.header[rest[0]]):
            yield pair, Pair(free[1], free[2])
        yield pair, self.named[0] if self.named and not rest else None

    def _by_names(self, best: Pair) -> _Proposal:
        if best.rank > Rank.USUAL and not self._is_linked(best):
            # 'hostname' goes with 'remote_name' rather than with 'remote_id'.
            best = next((x for x in self.sound if x.tail == best.tail and self._is_linked(x)), best)
        rivals = [pair for pair in self.sound if self._is_rival(best, pair)]
        tail, head = self.columns[best.tail], self.columns[best.head]
        apart, rest = not self._is_linked(best), [at for at in self.fit if at not in best[:2]]
        if tail.numeric and (best.rank == Rank.SPAN or (best.rank == Rank.OTHER and apart)):
            rivals += self.words  # 'start' and 'end' may as well be years or kilometres.
        if tail.numeric and best.rank == Rank.SPAN and apart:
            alike = (Pair(*two) for two in combinations(rest, 2) if self._are_alike(*two))
            rivals += sorted(alike, key=self._is_linked, reverse=True)
        if best.rank > Rank.DEVICE and 5 * tail.equal_rows(head) > self.rows > 2:
            # Racks and sites give many self-loops, and devices give none.
            others = (pair for pair in self.words if {*pair[:2]} <= {*rest})
            rivals += [
                x for x in others if not self.columns[x.tail].equal_rows(self.columns[x.head])
            ]
        if best.rank == Rank.USUAL and apart and best.tail > best.head:
            # In 'drug,target,source', the source is where the row comes from.
            for at in (at for at in rest if at < best.head and self._are_words(at, best.head)):
                if len(tail.distinct) < len(self.columns[at].distinct) and not tail.is_like(head):
                    return Pair(at, best.head), best
        if rivals and apart and self._is_linked(rivals[0]):
            return rivals[0], best
        return best, next(iter(rivals), None)

    def by_values(self) -> Iterator[_Proposal]:
        first, second, third, *rest = self.columns
        alike = self._are_alike(1, 2) and {1, 2} <= {*self.fit}
        linked = [pair for pair in self.linked if pair != _FIRST_TWO]
        if {first.unfit, second.unfit} & {"dates", "ports"}:
            yield from ((pair, None) for pair in linked)
            if self.fit[1:] and self._are_alike(*self.fit[:2]) and not first.shared(second):
                yield Pair(self.fit[0], self.fit[1]), _FIRST_TWO
        if first.shared(second):
            if alike and (first.equal_rows(second) or second.shared(third) > 0.3):
                yield from self._after_row_numbers(_FIRST_TWO)
            yield _FIRST_TWO, None
        for pair in self.words[:1]:  # Other words that two columns have in common.
            if pair.tail == 0 or (pair.tail == 1 and first.rising):
                yield pair, None
            if pair.tail == 1 or first.unique or self._is_varied(pair):
                yield pair, _FIRST_TWO
        if first.serial and alike and len(third.distinct) > 1:  # Row numbers, or sorted tails.
            if second.shared(third) or not second.numeric:
                yield _NEXT_TWO, _FIRST_TWO
            yield _FIRST_TWO, _NEXT_TWO
        if _NEXT_TWO in linked:  # Times, or other numbers, before the ends.
            timed = first.rising and not (second.rising or second.equal_rows(third))
            if (timed and second.shared(third) > 0.3 and self.rows > 4) or (
                len(first.distinct) > 2 and self._is_varied(_NEXT_TWO)
            ):
                yield _NEXT_TWO, _FIRST_TWO
        ported = second.numeric and not first.numeric and first.shapes == third.shapes
        if ported or self._is_relation(0, 1, 2):  # 'r1 7 r2', or 'TP53 binds MDM2'.
            yield _OUTER_TWO, _FIRST_TWO
        labelled = first.unique or first.is_category  # 'C-7 r1 r2', or 'binds TP53 MDM2'.
        if labelled and not second.numeric and second.shapes == third.shapes != first.shapes:
            yield _FIRST_TWO, _NEXT_TWO
        if rest and _OUTER_TWO in linked and first.shared(third) > 0.3 and second.shared(rest[0]):
            yield _FIRST_TWO, _OUTER_TWO  # Each numbered device may stand before its port.
        yield _FIRST_TWO, None

    def instead_of(self, best: Pair) -> Iterator[_Proposal]:
        """What to read if `best` gives only self-loops, or has one value at an end."""
        tail, head = self.columns[best.tail], self.columns[best.head]
        if tail.cells == head.cells:
            yield from ((pair, best) for pair in self.words)
            yield from ((pair, None) for pair in self.sound if pair != best)
        for end, hub in (best[:2], best[1::-1]) if best.rank == Rank.UNNAMED else ():
            kept, constant = self.columns[end], self.columns[hub]
            for at in (at for at in self.fit if at > best.head and at not in self.tested):
                other = self.columns[at]
                if len(constant.distinct) > 1 or not self._are_alike(end, at):
                    continue
                akin, hub_akin = kept.is_like(other), kept.is_like(constant)
                between = end < hub and len(other.distinct) > 1
                varied = len(kept.distinct) > 1 and (other.unique or not kept.unique)
                if akin and not hub_akin and not other.numeric:
                    yield Pair(end, at), None
                elif akin >= hub_akin and (between or (varied and not other.numeric)):
                    yield Pair(end, at), best

    def _after_row_numbers(self, pair: Pair) -> Iterator[_Proposal]:
        """Row numbers have values in common with numbered vertices. Self-loops give them away."""
        tail, head, after = (self.columns[at] for at in (*pair[:2], pair.head + 1))
        if tail.serial and not (tail.leads(head) or head.equal_rows(after)):
            later = Pair(pair.head, pair.head + 1)
            looped = tail.equal_rows(head) and len(after.distinct) > 1
            yield (later, pair) if looped else (pair, later)

    def _is_relation(self, *places: int) -> bool:
        """Whether the middle column of three is a few plain words between two kinds of names."""
        tail, middle, head = (self.columns[at] for at in places)
        few = middle.is_category and len(middle.distinct) < len(head.distinct)
        worded = all(word[0].islower() and not word[-1].isdigit() for word in middle.distinct)
        odd = tail.is_like(head) and not tail.is_like(middle) and len(middle.distinct) > 1
        likely = few or (odd and not head.numeric) or places[1] in self.tested
        return likely and worded and places[2] in self.fit and self._are_alike(*places[::2])

    def _is_sound(self, pair: Pair) -> bool:
        unfit = [self.columns[at].unfit for at in pair[:2]]
        return pair.rank < Rank.DETAIL and not all(unfit) and "dates" not in unfit

    def _are_alike(self, one: int, other: int) -> bool:
        return self.columns[one].numeric == self.columns[other].numeric

    def _are_words(self, *places: int) -> bool:
        return not any(self.columns[at].numeric for at in places)

    def _is_varied(self, pair: Pair) -> bool:
        """Whether two columns share more than a few flags or categories."""
        tail, head = self.columns[pair.tail], self.columns[pair.head]
        return tail.shared(head) > 0.5 and max(len(tail.distinct), len(head.distinct)) > 10

    def _is_linked(self, pair: Sequence[int]) -> bool:
        """Whether two columns have values in common, as the ends of edges usually do."""
        one, other = self.columns[pair[0]], self.columns[pair[1]]
        return one.shared(other) > 0 and 2 * one.equal_rows(other) <= self.rows

    def _is_rival(self, best: Pair, other: Pair) -> bool:
        """Whether `other` is a graph of its own, and not a way to spell or group `best`'s ends."""
        overlap = not {best.tail, best.head}.isdisjoint(other[:2])
        if best.rank < Rank.SPAN <= other.rank or (overlap and best.rank < other.rank):
            return False
        # Numbers of ports have values in common where the devices of a star have none.
        ports = self.columns[best.tail].numeric and not overlap
        if self._is_linked(best) and not self._is_linked(other) and not ports:
            return False
        ours, theirs = (self.columns[x[0]].cells + self.columns[x[1]].cells for x in (best, other))
        matches = set(zip(ours, theirs, strict=True))
        if len(matches) > len(set(ours)):
            return best.rank > Rank.USUAL or other.rank <= Rank.PLACE
        groups = self.columns[other.tail].equal_rows(self.columns[other.head]) > 0
        return not (len(matches) == len(set(theirs)) or groups or best.rank == Rank.USUAL)

    def _may_list_vertices(self, pair: Pair) -> bool:
        """Whether each name stands once, beside what may be its price or its region."""
        names, values = self.columns[pair.tail], self.columns[pair.head]
        if pair.rank != Rank.UNNAMED or not names.unique or self.rows < 2 or names.fractional:
            return False
        if not values.numeric and self.header:
            trait = len(self.header) > 2 and headings.is_trait(self.header[pair.head])
            return trait and not names.shared(values)
        if pair != _FIRST_TWO and not self.header:
            return False
        if not self.header and names.shared(values) and self.columns[2].distinct:
            return False
        if not values.numeric:
            grouped = 1 < len(values.distinct) < self.rows > 3
            return grouped and any(column.numeric for column in self.columns[2:])
        if not names.numeric or values.fractional:
            return True
        irregular = len(values.steps) > 1 and 2 * len(values.distinct) > self.rows
        ids = names.serial or (names.rising and self.rows > 3)
        # Where each vertex names its parent or successor, at most one has no row of its own.
        strange, loops = len(values.distinct - names.distinct) > 1, names.equal_rows(values)
        if self.header:
            tail, head = (headings.is_likely_end(self.header[at]) for at in pair[:2])
            odd = tail and not head and (strange or loops > 0)
        else:
            odd = names.serial and self.rows > 4 and ((irregular and strange) or loops > 1)
        return odd or (ids and irregular and names.shared(values) < 0.3)

    def ends(self, pair: Pair, rival: Pair | None) -> Ends:
        warning = ""
        if rival and rival[:2] != pair[:2]:
            numbered = not self.header and self.columns[0].serial
            warning = (
                f"{'column 1 may hold row numbers: ' * numbered}the edges are read from "
                f"{self._spelt(pair)}, but may be in {self._spelt(rival)}; "
                f"settle it with {self._option(pair)} or {self._option(rival)}"
            )
        elif self._may_list_vertices(pair):
            warning = (
                f"{self._spelt(pair)} are read as the ends of edges, but this may be a table of "
                f"vertices and their weights; confirm with {self._option(pair)} ({_TO_WEIGHTS})"
            )
        return Ends(pair.tail, pair.head, warning, named=pair.rank != Rank.UNNAMED)

    def _unclear(self) -> InputError:
        return InputError(
            f"can't tell which of the columns {some(map(quoted, self.header), len(self.header))} "
            f"are the ends of an edge; name them with --ends A,B ({_TO_WEIGHTS})"
        )

    def _spelt(self, pair: Pair) -> str:
        if not self.header:
            return f"columns {pair.tail + 1} and {pair.head + 1}"
        return f"the columns {quoted(self.header[pair.tail])} and {quoted(self.header[pair.head])}"

    def _option(self, pair: Pair) -> str:
        return f"--ends {shlex.quote(','.join(Ends(pair.tail, pair.head).spelt(self.header)))}"
