"""What the values in a table's columns say about them."""

import re
from collections.abc import Sequence
from functools import cached_property
from itertools import pairwise

from matchcover.graphs.formats.names import fault_in, is_count

MOST_CATEGORIES = 30  # A round figure.
_SHORT_MONTH = "(?:jan|feb|m[aä]r(?:ch)?|mr[tz]|apr|may|jun|jul|aug|sept?|o[ck]t|nov|de[cz])"
_MONTH = rf"{_SHORT_MONTH}[a-z]*\.?"
_CLOCK = r"\d\d?:\d\d(?::\d\d(?:\.\d+)?)? ?(?:[ap]m|z|utc|[-+]\d\d:?\d\d)?"
_DATE = re.compile(
    r"(?i)(?:\d{4}[-/.]\d\d?[-/.]\d\d?|\d\d?[-/.]\d\d?[-/.]\d{4}|\d\d?/\d\d?/\d\d|\d{4}-[01]\d"
    rf"|(?:19|20)\d\d[01]\d[0-3]\d|(?:\d\d?\.?[- ])?{_MONTH}[- ](?:\d\d?,? )?\d\d(?:\d\d)?)"
    rf"(?:[T ]{_CLOCK})?|{_CLOCK}"
)
# A day as a spreadsheet shows one. It makes '1-Mar' of the gene MARCH1.
DAY = re.compile(
    r"(?i:(?:\d{4}[-/]\d\d?[-/]\d\d?|\d\d?[-/.]\d\d?[-/.](?:19|20)\d\d|\d\d?/\d\d?/\d\d"
    rf"|\d\d?(?:[-/ .]|\. )(?:{_SHORT_MONTH}|mars|set)(?:[- ]\d\d(?:\d\d)?)?"
    rf"|{_SHORT_MONTH}[- ]\d\d?|\d\d?\u6708\d\d?\u65e5)(?:[T ]{_CLOCK})?)"
)
_PORT = re.compile(
    r"(?i)(?:[a-z]*ethernet|[a-z]*gige?|eth|swp|en[osp]|port|mgmt|bond|po|ae|[gx]e-|et-?|gi|te|fa)"
    r"[- ]?\d+(?:[/:.sf]\d+)*|[a-z]{0,12}-?\d+(?:/\d\d?){1,3}(?:[.:]\d+)?|e\d-\d+"
)
_AMOUNT = re.compile(
    r"[-+]?[$€£]? ?(?:\d+(?:[.,]\d+)?|\d+(?:,\d{3})+\.\d+|\.\d+)(?:e[-+]?\d+)? ?[€%]?"
)
_WHOLE = re.compile(r"-?\d+(?:\.0*)?")
_NO_NAME = re.compile(r"[-*\u2013\u2014]+|(?i:\(?all( .*|\))?|n/?a|nan)|[$€£]?[\d.,]+( \w+)?")
_TOTAL = re.compile(
    r"(?i)(?:(?:grand|sub)[- _]?)?(?:totals?|sum)"
    r"(?:\s*[:(].*|\s(?:of |for |all |general|cost|links|\d).*)?"
    r"|.+ total|summe:?|gesamt(?:summe|ergebnis)?:?"
)


def is_total(cell: str) -> bool:
    """Whether a cell is the caption of a row that sums up others."""
    return not cell.isdigit() and _TOTAL.fullmatch(cell[:200]) is not None


def is_total_row(tail: str, head: str) -> bool:
    """'Total,Shell' is an edge, but 'Total,Total' and 'Total,7' aren't."""
    if "grand total" in (tail.lower(), f"{tail} {head}".lower()):
        return True
    return is_total(tail) and (is_total(head) or _NO_NAME.fullmatch(head) is not None)


def device_of(cell: str) -> str:
    """'r1' for 'r1:eth0', and '' for a name without a port."""
    device, _, port = cell.rpartition(":")
    return device if _PORT.fullmatch(port) else ""


def is_date_or_port(cell: str) -> bool:
    return bool(_DATE.fullmatch(cell) or _PORT.fullmatch(cell))


def shape(name: str) -> str:
    """'ams1' and 'fra22' have one shape."""
    return re.sub(r"\d+", "0", re.sub("[A-Z]", "A", re.sub("[a-z]", "a", name[:100])))


def stem(name: str) -> str:
    """'r' for 'r12', and '0' for any number."""
    return "0" if _AMOUNT.fullmatch(name[:100]) else name.rstrip("0123456789")


def is_numbering(header: Sequence[str]) -> bool:
    """Whether it only numbers the columns, as '0,1,2' or 'V1,V2,V3' does. So does none at all."""
    return len({stem(cell) for cell in header if cell}) < 2


class Values:
    """One column of a table's first rows."""

    def __init__(self, body: Sequence[Sequence[str]], at: int) -> None:
        self.cells = [row[at][:200] if at < len(row) else "" for row in body]
        self.at, self.distinct = at, {cell for cell in self.cells if cell and not fault_in(cell)}

    def _all(self, pattern: re.Pattern[str]) -> bool:
        return bool(self.distinct) and all(map(pattern.fullmatch, self.distinct))

    @cached_property
    def numeric(self) -> bool:
        return self._all(_AMOUNT)

    @cached_property
    def fractional(self) -> bool:
        return self.numeric and not self._all(_WHOLE)

    @cached_property
    def unfit(self) -> str:
        """What the column holds, if that is seldom the name of a vertex."""
        for what, pattern in (("dates", _DATE), ("ports", _PORT)):
            matching = sum(bool(pattern.fullmatch(cell)) for cell in self.distinct)
            if 5 * matching > 4 * len(self.distinct):  # Over 80%, which allows a few odd cells.
                return what
        if 2 * self.cells.count("") > len(self.cells):
            return "gaps"
        return "fractions" if self.fractional else ""

    @cached_property
    def shapes(self) -> set[str]:
        return set(map(shape, self.distinct))

    @cached_property
    def stems(self) -> set[str]:
        return set(map(stem, self.distinct))

    @property
    def is_category(self) -> bool:
        """Whether a few values, though more than one, fill it."""
        count, rows = len(self.distinct), len(self.cells)
        return 1 < count <= MOST_CATEGORIES and rows >= count * (2 if count < 5 else 4)

    def is_like(self, other: "Values") -> bool:
        """Whether some of their values have one shape, whatever their lengths."""
        ours, theirs = ({re.sub(r"(.)\1+", r"\1", x) for x in y.shapes} for y in (self, other))
        return not ours.isdisjoint(theirs)

    @property
    def unique(self) -> bool:
        return len(self.distinct) == len(self.cells)

    @cached_property
    def steps(self) -> set[int]:
        """The differences between successive values, if all are counts."""
        if not all(map(is_count, self.cells)):
            return set()
        return {b - a for a, b in pairwise(map(int, self.cells))}

    @property
    def serial(self) -> bool:
        """Whether it counts up in ones, as row numbers do."""
        return self.steps == {1} and len(self.cells) > 2

    @property
    def rising(self) -> bool:
        return min(self.steps, default=0) > 0

    def shared(self, other: "Values") -> float:
        """The part of the larger column's values that the other has too."""
        most = max(len(self.distinct), len(other.distinct), 1)
        return len(self.distinct & other.distinct) / most

    def equal_rows(self, other: "Values") -> int:
        return sum(a == b for a, b in zip(self.cells, other.cells, strict=True))

    def leads(self, other: "Values") -> bool:
        """Whether each row's `other` is the next row's value, as along a path."""
        return self.cells[1:] == other.cells[:-1]
