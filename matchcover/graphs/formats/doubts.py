"""The one check on what a reader made of its input: is this likely to be the graph that was meant?

A doubt about the shape says that other columns may be the ends. A doubt about names says that some
cells are at fault, which no other choice of columns would mend.
"""

import re
import shlex
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from enum import IntEnum
from fractions import Fraction
from itertools import compress, filterfalse, islice
from typing import NamedTuple
from unicodedata import normalize

from matchcover.base.errors import InputError
from matchcover.base.text import counted, quoted
from matchcover.graphs.formats.account import Reason
from matchcover.graphs.formats.draft import Draft
from matchcover.graphs.formats.names import PLACEHOLDER, Numerals, fault_in
from matchcover.graphs.formats.sieve import SKIP_INCOMPLETE
from matchcover.graphs.formats.tables.column_values import DAY, shape, stem
from matchcover.graphs.formats.tables.ends import Ends
from matchcover.graphs.formats.weights.parsing import is_number
from matchcover.graphs.graph import Graph
from matchcover.graphs.read_options import ReadOptions

_ROUNDED = re.compile(r"\d(?:\.\d{1,5})?E\+\d\d|\d(?:\.\d+)?e\+(?:1[6-9]|[2-9]\d)")
_CUT_RECORD = re.compile(r"""\[?\{["'][^"']*["']:[^}]*""")
_ODD = re.compile("|".join(each.pattern for each in (PLACEHOLDER, DAY, _ROUNDED, _CUT_RECORD)))
_AS_FLOAT = re.compile(r"[0-9]{1,30}(\.[0-9]{1,30})?(e\+[0-9]{2})?")
_DOMAIN = re.compile(
    r"(?i)(.*\.)?(com|net|org|edu|gov|io|local(domain)?|lan|lab|internal|corp|home|arpa|example)"
    r"\.?|.+\.[a-z]{2}\.?"
)
_MOST_COMPARED = 200_000  # Comparing names with one another costs an object for each.
_MOST_READINGS = 4  # Each costs a pass over the input.
_KEEP = "give --keep-names"


class Gravity(IntEnum):
    MILD = 1  # A warning.
    GRAVE = 2  # A refusal, unless the user has vouched for the input.
    FATAL = 3


class Doubt(NamedTuple):
    text: str  # The cause, and after a semicolon what settles it.
    gravity: Gravity = Gravity.MILD
    name: str = ""  # The first line that holds it is the place.


def _grave_if(condition: object) -> Gravity:
    return Gravity.GRAVE if condition else Gravity.MILD


def about(draft: Draft, options: ReadOptions) -> Iterator[Doubt]:
    names = draft.names
    if not (isinstance(names, Numerals) or all(x.isdigit() and x.isascii() for x in names)):
        for name in filter(fault_in, names if draft.source.separator else ()):
            may_skip = draft.columns and PLACEHOLDER.fullmatch(name)
            skip = f", or {SKIP_INCOMPLETE}" if may_skip else ""
            yield Doubt(f"an end is {fault_in(name)}{skip}", Gravity.FATAL, name)
        if not options.keep_names:
            yield from _odd_names(draft)
            yield from _twin_names(draft)
    if doubt := about_shape(draft, options):
        yield doubt


def first_sound(
    readings: Sequence[Ends], read: Callable[[Ends, ReadOptions], Draft], options: ReadOptions
) -> Draft:
    """The first reading of a table that has the shape of a graph, whatever --where leaves of it.

    `read` gives a draft with its `columns`. If none is sound, `about_shape` doubts the result.
    """
    draft = read(readings[0], options)
    draft.has_families = readings[0].has_families
    if len(readings) == 1 or (draft.graph.edge_count > 1 and _is_sound(draft)):
        return draft
    every_row = replace(options, where=None, skip_incomplete=True) if options.where else options
    stars: list[tuple[Ends, str]] = []  # Of the unsound readings, these may still be meant.
    for ends in readings[:_MOST_READINGS]:
        try:
            trial = draft if ends is readings[0] and not options.where else read(ends, every_row)
        except InputError:
            continue
        if _is_sound(trial):
            return read(ends, options) if options.where else trial
        stars += [(ends, _ends_option(trial))] * (trial.graph.edge_count > 1)
    if stars and stars[0][0] is not readings[0]:
        draft = read(stars[0][0], options)
    draft.other_ends = [option for _, option in stars[1:]]
    return draft


def _is_sound(draft: Draft) -> bool:
    return draft.graph.edge_count > 0 and (draft.headed or not _hub(draft))


def _hub(draft: Draft) -> str | None:
    """The one value of an end column, unless it is named as the other vertices are."""
    for ends in (draft.tails, draft.heads) if len(draft.tails) > 1 else ():
        hub = next(iter(ends))
        if all(v == hub for v in ends):
            others = (stem(name) for v, name in enumerate(draft.names[:1000]) if v != hub)
            return None if stem(draft.names[hub]) in others else draft.names[hub]
    return None


def _ends_option(draft: Draft) -> str:
    return f"--ends {shlex.quote(','.join(draft.columns or ()))}"


def about_shape(draft: Draft, options: ReadOptions) -> Doubt | None:
    graph, rows = draft.graph, len(draft.tails)
    others = "".join(f", or take other columns with {ends}" for ends in draft.other_ends[:1])
    if not graph.edge_count and not graph.loop_count:
        if draft.vouched and not draft.account.skipped[Reason.FILTERED]:
            return None
        lost = draft.account.skipped.keys() - {Reason.COMMENT, Reason.TITLE}
        text = (
            f"it gives no edges ({str(draft.account) or 'it lists none'}); check that this is right"
        )
        return Doubt(text, _grave_if(lost and not draft.names))
    if options.self_loops is None and (not graph.edge_count or has_whole_diagonal(graph)):
        what = "vertex with an edge is paired with itself too" * bool(graph.edge_count)
        return Doubt(
            f"every {what or 'edge is a self-loop'}, which puts it inside; settle it with "
            f"--self-loops ignore or --self-loops keep{others * (not what)}",
            _grave_if(not what and rows > 2),
        )
    count = graph.vertex_count
    if draft.is_matrix and draft.dropped and 2 * graph.edge_count == count * (count - 1) > 6:
        text = "no cell is zero, so all pairs are edges; choose some, as with --where 'value > 0.5'"
        return None if options.where else Doubt(text)
    if not draft.columns or draft.headed or options.ends is not None:
        return None
    confirm = f"confirm with {_ends_option(draft)}"
    if 1 < rows < 5 and draft.unnamed_width > 2 * rows:
        return Doubt(
            f"it has only {rows} rows, of {draft.unnamed_width:,} cells; if each column is an "
            f"edge, give --format edgeindex, and if each row is, {confirm}",
            Gravity.GRAVE,
        )
    is_told = draft.warnings or draft.account.skipped[Reason.FILTERED]
    lettered = all(len(name) == 1 and name.isalpha() for name in draft.columns)  # As in 'u,v'.
    if graph.edge_count > 2 and not (is_told or lettered) and (hub := _hub(draft)):
        return Doubt(f"every edge ends at {quoted(hub)}; {confirm}{others}", _grave_if(others))
    return None


def has_whole_diagonal(graph: Graph) -> bool:
    """Whether every vertex has a self-loop, but for any with no edge at all. A feature that never
    varies is such a one in a matrix of correlations."""
    if graph.loop_count < 2:
        return graph.loop_count == 1 and graph.vertex_count < 3 and not graph.edge_count
    if graph.loop_count == graph.vertex_count:
        return True
    offsets = graph.offsets
    return all(looped or offsets[v] == offsets[v + 1] for v, looped in enumerate(graph.looped))


def _odd_names(draft: Draft) -> Iterator[Doubt]:
    """Names that stand where an end is missing, or that a spreadsheet made of the real ones."""
    names = draft.names
    odd = {names[v]: v for v in compress(range(len(names)), map(_ODD.fullmatch, names))}
    usual = list(islice(filterfalse(odd.__contains__, names), 1000)) if odd else []
    for name in islice(filter(_ROUNDED.fullmatch, odd), 1):
        text = "looks like an id that a spreadsheet rounded; export ids as text"
        yield Doubt(f"{quoted(name)} {text}, or if it is a name, {_KEEP}", Gravity.GRAVE, name)
    for name in islice(filter(_CUT_RECORD.fullmatch, odd), 1):
        text = "is a piece of a JSON record; remove any line that isn't one"
        yield Doubt(f"{quoted(name)} {text}, or if it is a name, {_KEEP}", Gravity.GRAVE, name)
    words = list(islice(filterfalse(is_number, filterfalse(str.isdigit, names)), 4))
    if not odd and 0 < len(words) < min(4, len(names) - 4) and len(words[0]) > 2:
        text = "is a word among numbers; remove its row if that is a remark"
        yield Doubt(f"{quoted(words[0])} {text}, or if it is a name, {_KEEP}", name=words[0])
    for name in islice(filter(PLACEHOLDER.fullmatch, odd), 1):
        # 'NA' may be Namibia. And a table that is filled in from one side lacks only far ends.
        may_be_real = shape(name) in map(shape, usual) or (
            odd[name] in iter(draft.tails) and odd[name] in iter(draft.heads)
        )
        skip = f" {SKIP_INCOMPLETE}," * (draft.sifted and not draft.lists_vertices)
        yield Doubt(
            f"{quoted(name)} looks like a missing value; fill it in,{skip} or if it is a name, "
            + _KEEP,
            _grave_if(len(usual) > 2 and (all(map(is_number, usual)) or not may_be_real)),
            name,
        )
    dates = {v for name, v in odd.items() if DAY.fullmatch(name)}
    if dates and usual and not (dates.issuperset(draft.tails) or dates.issuperset(draft.heads)):
        yield Doubt(
            f"{quoted(names[min(dates)])} looks like a date that a spreadsheet made of a name, "
            f"which can merge vertices; export names as text, or if it is a name, {_KEEP}",
            _grave_if(2 * len(dates) < len(names)),
            names[min(dates)],
        )


def _twin_names(draft: Draft) -> Iterator[Doubt]:
    """Two names that are likely to be one vertex."""
    names = draft.names
    unusual = (name for name in names if ".0" in name or "+" in name or not name.isascii())
    respelt = {usual: name for name in unusual if (usual := _usual_spelling(name)) != name}
    for twin in islice(filter(respelt.__contains__, names if respelt else ()), 1):
        text = f"is {quoted(twin)} spelt another way; use one spelling, or if they differ, {_KEEP}"
        yield Doubt(f"{quoted(respelt[twin])} {text}", Gravity.GRAVE, respelt[twin])
    seen: dict[str, str] = {}
    for name in names if len(names) <= _MOST_COMPARED else ():
        seen.setdefault(name.casefold().strip(" ."), name)
    if len(seen) < len(names) and seen:
        name = next(name for name in names if seen[name.casefold().strip(" .")] != name)
        first = seen[name.casefold().strip(" .")]
        draft.notes.append(f"{quoted(first)} and {quoted(name)} are different vertices")
    twins = list(_with_domains(seen))
    counts = Counter(domain for _, domain in twins)
    known = [domain for domain in counts if _DOMAIN.fullmatch(domain)]
    if domains := known or [domain for domain, count in counts.items() if count > 2]:
        host, domain = next(twin for twin in twins if twin[1] in domains)
        join = f"join them with --drop-domain {shlex.quote(','.join(domains[:20]))}"
        yield Doubt(
            f"{quoted(seen[host])} and {quoted(seen[f'{host}.{domain}'])} differ only by a domain "
            f"({counted(sum(map(counts.__getitem__, domains)), 'such pair')}); "
            f"{'use one name' if draft.lists_vertices else join}, or if they differ, {_KEEP}",
            _grave_if(known),
            seen[f"{host}.{domain}"],
        )


def _with_domains(names: dict[str, str]) -> Iterator[tuple[str, str]]:
    """Each name that is another with a domain after it, as that other and the domain."""
    for name in (name for name in names if "." in name):
        for dot in re.finditer(r"\.(?=[a-z][\w.-]*\Z)", name[:255]):
            if name[: dot.start()] in names:
                yield name[: dot.start()], name[dot.end() :]
                break


def _usual_spelling(name: str) -> str:
    if _AS_FLOAT.fullmatch(name) and (value := Fraction(name)).denominator == 1:
        return str(value)
    return normalize("NFKC", name).replace("\u200b", "")


def differ_in_accents(names: Sequence[str]) -> bool:
    """Whether a name stands both with whole accented letters and, as macOS has it, in pieces."""
    accented = [] if isinstance(names, Numerals) else list(filterfalse(str.isascii, names))
    return len({normalize("NFC", name) for name in accented}) < len(accented)
