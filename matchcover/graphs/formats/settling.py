"""What every draft goes through, whatever its format, before it is taken for the graph."""

import operator
import re

from matchcover.base.text import counted
from matchcover.graphs.formats.account import Reason
from matchcover.graphs.formats.doubts.doubt import Gravity
from matchcover.graphs.formats.doubts.names import about_names
from matchcover.graphs.formats.doubts.shapes import about_shape, has_whole_diagonal
from matchcover.graphs.formats.draft import Draft
from matchcover.graphs.formats.files.source import Source
from matchcover.graphs.formats.tables import dialects
from matchcover.graphs.read_options import ReadOptions


def settle(draft: Draft, options: ReadOptions) -> None:
    """Closes the account, applies the options that need the whole graph, and raises or warns of
    what is doubtful."""
    source = draft.source
    draft.account.close(source)
    if options.where and not draft.sifted:
        raise source.error(None, "its edges have no columns to choose by; leave out --where")
    if draft.has_families and draft.names:
        dialects.drop_needless_families(draft)
    if ending := options.domain_pattern:
        _drop_domains(draft, ending)
    if options.self_loops == "ignore":
        _ignore_loops(draft, Reason.SELF_LOOP)
    elif options.self_loops is None and draft.is_matrix and has_whole_diagonal(draft.graph):
        _ignore_loops(draft, Reason.DIAGONAL)
        draft.notes.append("the whole diagonal is set, so it is ignored (see --self-loops keep)")
    if not (draft.checked or options.checked):
        _check(draft, options)


def _check(draft: Draft, options: ReadOptions) -> None:
    # The user who names the format, or whose file declares its vertices, is only warned.
    strict = not (draft.lists_vertices or draft.vouched or options.format)
    for doubt in filter(None, [*about_names(draft, options), about_shape(draft, options)]):
        if doubt.gravity <= (Gravity.MILD if strict else Gravity.GRAVE):
            draft.warn(doubt.text)
            continue
        refusal = draft.source.error(_first_line_of(doubt.name, draft.source), doubt.text)
        if not options.defers_refusal:
            raise refusal
        draft.refusal = draft.refusal or str(refusal)


def _first_line_of(name: str, source: Source) -> int | None:
    whole = re.compile(rf"(?<![^\s,;|\"'\[:]){re.escape(name)}(?![^\s,;|\"'\]:])")
    return next((at for at, text in source.lines() if whole.search(text)), None) if name else None


def _drop_domains(draft: Draft, ending: re.Pattern[str]) -> None:
    if draft.lists_vertices and not draft.may_merge:
        raise draft.source.error(None, "it declares each vertex; leave out --drop-domain")
    hosts = {name.casefold(): name for name in draft.names if not ending.search(name)}

    def host(name: str) -> str:
        """Case means nothing in a name that has a domain."""
        bare = ending.sub("", name)
        return name if bare == name else hosts.setdefault(bare.casefold(), bare)

    draft.rename(map(host, draft.names))


def _ignore_loops(draft: Draft, reason: Reason) -> None:
    if not draft.graph.loop_count:
        return
    records = draft.graph.loop_count
    if len(draft.tails) != draft.graph.edge_count + records:  # Some are repeated.
        records = sum(map(operator.eq, draft.tails, draft.heads))
    if draft.has_row_per_edge:
        draft.account.take_back(reason, records)
    else:
        draft.notes.append(f"{counted(draft.graph.loop_count, 'self-loop')} ignored")
    draft.ignore_loops(records)
