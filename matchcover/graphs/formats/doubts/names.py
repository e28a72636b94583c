"""Doubts about names. They say that some cells are at fault, which no other columns would mend."""

import re
import shlex
from collections import Counter
from collections.abc import Iterator, Sequence
from fractions import Fraction
from functools import cache
from itertools import compress, filterfalse, islice
from unicodedata import normalize

from matchcover.base.text import counted, quoted
from matchcover.graphs.formats.doubts.doubt import Doubt, Gravity, grave_if
from matchcover.graphs.formats.draft import Draft
from matchcover.graphs.formats.names import PLACEHOLDER, Numerals, fault_in
from matchcover.graphs.formats.sieve import SKIP_INCOMPLETE
from matchcover.graphs.formats.tables.column_values import DAY, shape
from matchcover.graphs.formats.weights.parsing import is_number
from matchcover.graphs.read_options import ReadOptions

_ROUNDED = re.compile(r"\d(?:\.\d{1,5})?E\+\d\d|\d(?:\.\d+)?e\+(?:1[6-9]|[2-9]\d)")
_CUT_RECORD = re.compile(r"""\[?\{["'][^"']*["']:[^}]*""")
_ODD = re.compile("|".join(each.pattern for each in (PLACEHOLDER, DAY, _ROUNDED, _CUT_RECORD)))
_DAY_NUMBER = re.compile(r"3[6-9]\d{3}|4\d{4}")  # As a spreadsheet counts days, from 1998 on.
_AS_FLOAT = re.compile(r"[0-9]{1,30}(\.[0-9]{1,30})?(e\+[0-9]{2})?")
_DOMAIN = re.compile(
    r"(?i)(.*\.)?(local(domain)?|lan|lab|internal|corp|home|example)"
    r"|.+\.(com|net|org|edu|gov|arpa|[a-z]{2})"  # On its own, such a word may be a package's.
)
_MOST_COMPARED = 200_000  # Comparing names with one another costs an object for each.
_KEEP = "give --keep-names"


def about_names(draft: Draft, options: ReadOptions) -> Iterator[Doubt]:
    names = draft.names
    if isinstance(names, Numerals) or all(name.isdigit() and name.isascii() for name in names):
        return
    for name in filter(fault_in, names if draft.source.separator else ()):
        skip = f", or {SKIP_INCOMPLETE}" if draft.columns and PLACEHOLDER.fullmatch(name) else ""
        yield Doubt(f"an end is {fault_in(name)}{skip}", Gravity.FATAL, name)
    if options.keep_names:
        return
    for name, cause, gravity in _odd_names(draft):
        yield Doubt(f"{quoted(name)} {cause}, or if it is a name, {_KEEP}", gravity, name)
    yield from _respelt(names)
    if len(names) <= _MOST_COMPARED:
        yield from _twins(draft)


def _odd_names(draft: Draft) -> Iterator[tuple[str, str, Gravity]]:
    """Names that stand where an end is missing, or that a program made of the real ones."""
    names = draft.names
    odd = {names[v]: v for v in compress(range(len(names)), map(_ODD.fullmatch, names))}
    usual = list(islice(filterfalse(odd.__contains__, names), 1000))
    shapes = set(map(shape, usual)) if odd else set()
    for pattern, cause in (
        (_ROUNDED, "looks like an id that a spreadsheet rounded; export ids as text"),
        (_CUT_RECORD, "is a piece of a JSON record; remove any line that isn't one"),
    ):
        yield from ((x, cause, Gravity.GRAVE) for x in islice(filter(pattern.fullmatch, odd), 1))
    for name in islice(filter(PLACEHOLDER.fullmatch, odd), 1):
        # 'NA' may be Namibia. And a table that is filled in from one side lacks only far ends.
        blends = _letters(shape(name)) in map(_letters, shapes)
        may_be_real = blends or (odd[name] in iter(draft.tails) and odd[name] in iter(draft.heads))
        skip = f", {SKIP_INCOMPLETE}" * (draft.sifted and not draft.lists_vertices)
        gravity = grave_if(usual[2:] and (all(map(is_number, usual)) or not may_be_real))
        yield name, f"looks like a missing value; fill it in{skip}", gravity
    cause = "looks like a date that a spreadsheet made of a name; export names as text"
    dates = {v for name, v in odd.items() if DAY.fullmatch(name) and shape(name) not in shapes}
    with_years = {v for v in dates if re.search(r"\d{4}|/\d+/", names[v])}  # May fill a column.
    if dates and usual and not any(map(with_years.issuperset, (draft.tails, draft.heads))):
        yield names[min(dates)], cause, grave_if(2 * len(dates) < len(names))
    for name in _strays(names, filter(str.isdigit, names))[:1]:
        yield from [(name, cause, Gravity.MILD)] * bool(_DAY_NUMBER.fullmatch(name))
    for name in _strays(names, filterfalse(str.isdigit, names))[:1]:
        if name == "-1" or (name not in odd and name[2:] and not is_number(name)):
            yield name, "is unlike the numbers around it; remove its rows", Gravity.MILD


def _letters(shape: str) -> str:
    """A shape, whatever the length of its words."""
    return re.sub(r"(\w)\1+", r"\1", shape)


def _strays(names: Sequence[str], of_a_kind: Iterator[str]) -> list[str]:
    """The names of a kind, if they are just a few among many."""
    found = list(islice(of_a_kind, 4))
    return found if len(found) < min(4, len(names) - 4) else []


def _respelt(names: Sequence[str]) -> Iterator[Doubt]:
    unusual = (name for name in names if ".0" in name or "+" in name or not name.isascii())
    respelt = {usual: name for name in unusual if (usual := _usual_spelling(name)) != name}
    for twin in islice(filter(respelt.__contains__, names if respelt else ()), 1):
        text = f"is {quoted(twin)} spelt another way; use one spelling, or if they differ, {_KEEP}"
        yield Doubt(f"{quoted(respelt[twin])} {text}", Gravity.GRAVE, respelt[twin])


def _usual_spelling(name: str) -> str:
    if _AS_FLOAT.fullmatch(name) and (value := Fraction(name)).denominator == 1:
        return str(value)
    return normalize("NFKC", name).replace("\u200b", "")


def _twins(draft: Draft) -> Iterator[Doubt]:
    """Names that differ only in case, which gets a note, or by a domain."""
    seen: dict[str, str] = {}
    pairs = ((seen.setdefault(name.casefold().strip(" ."), name), name) for name in draft.names)
    for first, name in [pair for pair in pairs if pair[0] != pair[1]][:1]:
        draft.notes.append(f"{quoted(first)} and {quoted(name)} are different vertices")
    twins = list(_by_domain(seen))
    counts = Counter(domains for _, _, domains in twins)
    known = [domains for domains in counts if not domains[1:] and _DOMAIN.fullmatch(domains[0])]
    if doubted := known or [domains for domains, count in counts.items() if count > 2]:
        one, other, _ = next(twin for twin in twins if twin[2] in doubted)
        listed = ",".join(dict.fromkeys(x for domains in doubted[:20] for x in domains))
        join = f"join them with --drop-domain {shlex.quote(listed)}"
        yield Doubt(
            f"{quoted(seen[one])} and {quoted(seen[other])} differ only by a domain "
            f"({counted(sum(map(counts.__getitem__, doubted)), 'such pair')}); "
            f"{'use one name' if draft.lists_vertices else join}, or if they differ, {_KEEP}",
            grave_if(known),
            seen[other],
        )


def _by_domain(names: dict[str, str]) -> Iterator[tuple[str, str, tuple[str, ...]]]:
    """Two names of one host, and the domain that one of them has, or that each has."""
    hosts: dict[str, str] = {}
    is_domain = cache(_DOMAIN.fullmatch)
    for name in names:
        first = at = name.find(".", 1)
        while at > 0 and name[:at] not in names:
            at = name.find(".", at + 1, 255)
        if at > 0 and re.fullmatch(r"[a-z][\w.-]*", name[at + 1 :]):
            yield name[:at], name, (name[at + 1 :],)
        elif first > 0 and is_domain(domain := name[first + 1 :]):
            other = hosts.setdefault(name[:first], domain)
            if other != domain:
                yield f"{name[:first]}.{other}", name, tuple(sorted((other, domain)))


def differ_in_accents(names: Sequence[str]) -> bool:
    """Whether a name stands both with whole accented letters and, as macOS has it, in pieces."""
    accented = [] if isinstance(names, Numerals) else list(filterfalse(str.isascii, names))
    return len({normalize("NFC", name) for name in accented}) < len(accented)
