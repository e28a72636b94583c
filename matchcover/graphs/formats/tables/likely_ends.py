"""Chooses the two columns of a table that hold the ends of its edges.

Names propose pairs of columns, and values rule some out. Where two pairs remain and give different
graphs, the likelier is taken with a warning. Raises `InputError` without naming the input.
"""

import shlex
from collections.abc import Sequence
from itertools import combinations

from matchcover.base.errors import InputError
from matchcover.base.text import quoted, some
from matchcover.graphs.formats.names import is_count
from matchcover.graphs.formats.tables import headings
from matchcover.graphs.formats.tables.cells import heading
from matchcover.graphs.formats.tables.column_values import Values, is_total
from matchcover.graphs.formats.tables.ends import Ends
from matchcover.graphs.formats.tables.headings import Pair, Rank

_MOST_COLUMNS = 40  # Every pair of them is compared. A round figure.
_FEW_VALUES = 10  # Columns of flags or categories share theirs by chance.
_TO_WEIGHTS = "a table of vertices goes to --weights"


def likely_ends(header: Sequence[str], body: Sequence[Sequence[str]]) -> Ends:
    return readings(header, body)[0]


def readings(header: Sequence[str], body: Sequence[Sequence[str]]) -> list[Ends]:
    """The columns that may be the ends, the likeliest first, for `doubts.first_sound`.

    `body` is the table's first rows, and `header` may be empty.
    """
    body = [row for row in body if not any(map(is_total, row[:_MOST_COLUMNS]))] or body
    width = len(header) or min(max(map(len, body), default=2), _MOST_COLUMNS)
    table = _Table(header, [Values(body, at) for at in range(max(width, 2))])
    best = table.by_header() if header else table.by_values()
    named = (pair for pair in headings.named_pairs(header) if pair.rank < Rank.DETAIL)
    return [best, *(Ends(*pair[1:3], named=True) for pair in named if pair[1:3] != best[:2])]


class _Table:
    def __init__(self, header: Sequence[str], columns: list[Values]) -> None:
        self.header, self.columns = header, columns
        self.rows = len(columns[0].cells)

    def by_header(self) -> Ends:
        named = headings.named_pairs(self.header)
        sound = [pair for pair in named if pair.rank < Rank.DETAIL and not self._unfit(pair)]
        free = [at for at in range(len(self.header))[:_MOST_COLUMNS] if self._may_be_end(at)]
        fit = [at for at in free if not self.columns[at].unfit]
        linked = self._linked(fit)
        if sound:
            return self._by_names(sound, linked, fit)._replace(named=True)
        if linked:
            return self._by_links(linked, self.columns[fit[0]], self.header[fit[0]])
        if named and len(fit) < 2:
            return self._take(named[0])._replace(named=True)
        return self._unlinked(fit if len(fit) > 1 else free, named)

    def _by_names(self, named: list[Pair], linked: list[Pair], fit: list[int]) -> Ends:
        best, *others = named
        if best.rank > Rank.USUAL and not self._is_linked(best):
            # 'hostname' goes with 'remote_name' rather than with 'remote_id'.
            better = (pair for pair in others if pair.tail == best.tail and self._is_linked(pair))
            best = next(better, best)
            others = [pair for pair in named if pair != best]
        rival = next((pair for pair in others if self._is_rival(best, pair)), None)
        numeric = self.columns[best.tail].numeric
        doubted = best.rank == Rank.SPAN or (best.rank >= Rank.OTHER and not self._is_linked(best))
        if rival is None and doubted and numeric:
            # 'start' and 'end' may as well be years or kilometres.
            rival = next((pair for pair in linked if not self.columns[pair.tail].numeric), None)
        if rival is None and best.rank == Rank.SPAN and numeric and not self._is_linked(best):
            rest = combinations((at for at in fit if at not in best[1:3]), 2)
            pairs = [Pair(Rank.UNNAMED, *pair) for pair in rest if self._are_alike(*pair)]
            rival = max(pairs, key=self._is_linked, default=None)
        if rival and self._is_linked(rival) and not self._is_linked(best):
            best, rival = rival, best
        return self._take(best, rival)

    def _by_links(self, linked: list[Pair], first: Values, title: str) -> Ends:
        best, *others = linked
        tail, head = self.columns[best.tail], self.columns[best.head]
        flags = len(self.header) > 3 and tail.distinct | head.distinct <= {"0", "1"}
        lists_vertices = not first.numeric and first.unique and headings.is_likely_end(title)
        if flags or (tail.numeric and lists_vertices):
            raise self._unclear()
        later = Pair(Rank.UNNAMED, best.head, best.head + 1)
        numbered = tail.serial and not tail.leads(head) and later in linked
        if numbered and not head.equal_rows(self.columns[later.head]):
            return self._take(later, best) if tail.equal_rows(head) else self._take(best, later)
        words = (pair for pair in others if not self.columns[pair.tail].numeric)
        rival = next((pair for pair in words if self._is_rival(best, pair)), None)
        return self._take(best, rival) if rival or not head.numeric else self._take_or_warn(best)

    def by_values(self) -> Ends:
        usual, (first, second, *rest) = Pair(Rank.UNNAMED, 0, 1), self.columns
        if not rest:
            return self._take_or_warn(usual)
        fit = [at for at, values in enumerate(self.columns) if not values.unfit]
        linked = [pair for pair in self._linked(fit) if pair != usual]
        next_two, third = Pair(Rank.UNNAMED, 1, 2), rest[0]
        alike = second.numeric == third.numeric and not (second.unfit or third.unfit)
        if linked and {first.unfit, second.unfit} & {"dates", "ports"}:
            return self._take(linked[0])
        if first.shared(second):
            if first.serial and alike and not (first.leads(second) or second.equal_rows(third)):
                if first.equal_rows(second) and len(third.distinct) > 1:
                    return self._take(next_two, usual)
                if second.shared(third) > 0.3:
                    return self._take(usual, next_two)
            return self._take(usual)
        if words := [pair for pair in linked if not self.columns[pair.head].numeric]:
            if words[0].tail == 0 or (words[0].tail == 1 and first.rising):
                return self._take(words[0])
            if words[0].tail == 1 or first.unique or self._is_varied(words[0]):
                return self._take(words[0], usual)
        looped = 10 * second.equal_rows(third) > self.rows
        constant_loops = looped and len(second.distinct) == 1
        if first.serial and alike and len(third.distinct) > 1 and not constant_loops:
            likelier = second.shared(third) or not second.numeric
            return self._take(next_two, usual) if likelier else self._take(usual, next_two)
        simple = next_two in linked and not second.equal_rows(third) and not second.rising
        if simple and first.rising and second.shared(third) > 0.3 and self.rows > 4:
            return self._take(next_two, usual)
        if next_two in linked and len(first.distinct) > 2 and self._is_varied(next_two):
            return self._take(next_two, usual)
        if first.unique and not second.numeric and second.shapes == third.shapes != first.shapes:
            return self._take(usual, next_two)
        apart = Pair(Rank.UNNAMED, 0, 2)  # Each device may stand before the number of its port.
        if second.numeric and not first.numeric and first.shapes == third.shapes:
            return self._take(apart, usual)
        if rest[1:] and apart in linked and first.shared(third) > 0.3 and second.shared(rest[1]):
            return self._take(usual, apart)
        return self._take_or_warn(usual)

    def _may_be_end(self, at: int) -> bool:
        name = self.header[at]
        if name.lower() == "w":  # A weight, except in 'v,w'.
            return sum(cell.lower() in ("u", "v") for cell in self.header) == 1
        detail = headings.is_detail(name) and len(self.header) > 2
        return not (headings.is_key(name) or headings.is_measure(name) or detail)

    def _unfit(self, pair: Pair) -> bool:
        tail, head = self.columns[pair.tail], self.columns[pair.head]
        return bool(tail.unfit and head.unfit) or "dates" in (tail.unfit, head.unfit)

    def _are_alike(self, one: int, other: int) -> bool:
        return self.columns[one].numeric == self.columns[other].numeric

    def _is_varied(self, pair: Pair) -> bool:
        tail, head = self.columns[pair.tail], self.columns[pair.head]
        return tail.shared(head) > 0.5 and max(len(tail.distinct), len(head.distinct)) > _FEW_VALUES

    def _is_linked(self, pair: Pair) -> bool:
        """Whether two columns have values in common, as the ends of edges usually do."""
        one, other = self.columns[pair.tail], self.columns[pair.head]
        return one.shared(other) > 0 and 2 * one.equal_rows(other) <= self.rows

    def _linked(self, among: list[int]) -> list[Pair]:
        pairs = (Pair(Rank.UNNAMED, tail, head) for tail, head in combinations(among, 2))
        return list(filter(self._is_linked, pairs))

    def _unlinked(self, free: list[int], named: list[Pair]) -> Ends:
        """With no values in common, the edges can only join things of two kinds."""
        kinds = [self.columns[at].numeric for at in free[:3]]
        if kinds == [True, False, False] and self.columns[free[0]].serial:
            free = free[1:]
        if len(free) > 1:
            pair = Pair(Rank.UNNAMED, free[0], free[1])
            one, other = self.columns[pair.tail], self.columns[pair.head]
            # Beside 'target', a column of numbers among names suggests a missing end.
            lone = any(heading(self.header[at]) in ("source", "target") for at in free[:2])
            alike = one.numeric == other.numeric
            if len(self.header) > 2 and "dates" in (one.unfit, other.unfit):
                raise self._unclear()
            if len(free) == 2 and (alike or not lone):
                return self._take(pair, named[0]) if named else self._take_or_warn(pair)
            if alike:
                third = self.columns[free[2]]
                if third.numeric != other.numeric or headings.is_trait(self.header[free[2]]):
                    return self._take_or_warn(pair)
                return self._take(pair, Pair(Rank.UNNAMED, free[1], free[2]))
        raise self._unclear()

    def _unclear(self) -> InputError:
        return InputError(
            f"can't tell which of the columns {some(map(quoted, self.header), len(self.header))} "
            f"are the ends of an edge; name them with --ends A,B ({_TO_WEIGHTS})"
        )

    def _is_rival(self, best: Pair, other: Pair) -> bool:
        """Whether `other` is a graph of its own, and not a way to spell or group `best`'s ends."""
        overlap = not {best.tail, best.head}.isdisjoint((other.tail, other.head))
        if best.rank < Rank.SPAN <= other.rank or (overlap and best.rank < other.rank):
            return False
        # Numbers of ports have values in common where the devices of a star have none.
        ports = self.columns[best.tail].numeric and not overlap
        if self._is_linked(best) and not self._is_linked(other) and not ports:
            return False
        ours, theirs = (
            self.columns[pair.tail].cells + self.columns[pair.head].cells for pair in (best, other)
        )
        matches = set(zip(ours, theirs, strict=True))
        if len(matches) > len(set(ours)):
            return best.rank > Rank.USUAL or other.rank <= Rank.PLACE
        groups = self.columns[other.tail].equal_rows(self.columns[other.head]) > 0
        return not (len(matches) == len(set(theirs)) or groups or best.rank == Rank.USUAL)

    def _take_or_warn(self, pair: Pair) -> Ends:
        """Warn if each name stands once beside a number: they may be vertices and prices."""
        names, amounts = self.columns[pair.tail], self.columns[pair.head]
        listed = names.unique and self.rows > 1 and not names.fractional
        if not amounts.numeric and self.header:
            priced = len(self.header) > 2 and headings.is_trait(self.header[pair.head])
        elif not amounts.numeric:
            grouped = 1 < len(amounts.distinct) < self.rows > 3
            priced = grouped and any(values.numeric for values in self.columns[2:])
        elif not names.numeric or amounts.fractional:
            priced = True
        else:
            irregular = len(amounts.steps) > 1 and 2 * len(amounts.distinct) > self.rows
            ids = names.serial or (names.rising and self.rows > 3)
            priced = ids and irregular and names.shared(amounts) < 0.3
            # Where each vertex names its parent or successor, at most one has no row of its own.
            unknown = len(amounts.distinct - names.distinct)
            if self.header:
                tail, head = (headings.is_likely_end(self.header[at]) for at in pair[1:3])
                priced |= tail and not head and (unknown > 1 or names.equal_rows(amounts) > 0)
            else:
                odd = (irregular and unknown > 1) or names.equal_rows(amounts) > 1
                priced |= names.serial and odd and self.rows > 4
        if not (listed and priced):
            return self._take(pair)
        return Ends(
            pair.tail,
            pair.head,
            f"{self._spelt(pair)} are read as the ends of edges, but this may be a table of "
            f"vertices and their weights; confirm with {self._option(pair)} ({_TO_WEIGHTS})",
        )

    def _take(self, pair: Pair, rival: Pair | None = None) -> Ends:
        if rival is None or rival[1:3] == pair[1:3]:
            return Ends(pair.tail, pair.head)
        numbered = not self.header and self.columns[0].serial
        return Ends(
            pair.tail,
            pair.head,
            f"{'column 1 may hold row numbers: ' * numbered}the edges are read from "
            f"{self._spelt(pair)}, but may be in {self._spelt(rival)}; "
            f"settle it with {self._option(pair)} or {self._option(rival)}",
        )

    def _spelt(self, pair: Pair) -> str:
        if not self.header:
            return f"columns {pair.tail + 1} and {pair.head + 1}"
        return f"the columns {quoted(self.header[pair.tail])} and {quoted(self.header[pair.head])}"

    def _option(self, pair: Pair) -> str:
        names = [self.header[at] for at in pair[1:3]] if self.header else [""]
        if any(not name or "," in name or is_count(name) for name in names):
            names = [str(pair.tail + 1), str(pair.head + 1)]
        return f"--ends {shlex.quote(','.join(names))}"
