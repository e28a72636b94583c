"""What the parts of a table, and their folders, say against the reading of the whole."""

import re
import shlex

from matchcover.base.text import quoted
from matchcover.graphs.formats.account import Reason
from matchcover.graphs.formats.draft import Draft
from matchcover.graphs.formats.files.shards import Joined, not_joinable
from matchcover.graphs.formats.files.source import TRUNCATED
from matchcover.graphs.read_options import ReadOptions

_OF_VERTICES = re.compile(r"(?i)(?!.*(edge|link)).*(nodes|vertices|weights|costs|labels)")


def check(whole: Joined, title: str, draft: Draft, options: ReadOptions) -> None:
    if draft.columns is None and draft.names and not options.format:
        raise not_joinable(whole, title)
    account = draft.account
    few_rows = account.rows == 2 * len(whole.unheaded) and options.ends is None
    if few_rows and draft.unnamed_width > 4:  # Each part may have a column for each edge.
        raise not_joinable(whole, "made of pairs of long rows")
    if whole.repeats and not account.layout:
        draft.warn(
            f"several files begin {quoted(' '.join(whole.top))}, which is read as an edge, "
            "but may be a header; settle it with --header or --no-header"
        )
    ends = draft.columns or ()
    taken = [key for key in whole.keys if key in ends]
    if taken and len(whole.top) > 1 and not draft.headed:
        draft.warn(
            f"{quoted(taken[0])}, from the folders' names, is read as an end; confirm with "
            f"--ends {shlex.quote(','.join(ends))}, or take the files' own with --ends 1,2"
        )
    if strays := [path.name for path in whole.unheaded if _OF_VERTICES.match(path.name)]:
        draft.warn(
            f"the rows of {quoted(strays[0])} are read as edges, but may be vertices; "
            "if so, give that file to --weights, or move it"
        )
    listed = account.rows - account.skipped[Reason.COMMENT]
    if listed < whole.promised != 2 * listed:
        draft.warn(f"its comments promise {whole.promised:,} edges, not {listed:,}; {TRUNCATED}")
