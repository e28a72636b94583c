"""Lets through the rows that are edges, by --where and --skip-incomplete, and keeps their cells for
--link-values."""

from collections.abc import Sequence

from matchcover.base.errors import InputError
from matchcover.base.text import quoted
from matchcover.graphs.conditions import conditions_in
from matchcover.graphs.formats.account import Reason
from matchcover.graphs.formats.draft import Draft
from matchcover.graphs.formats.files.source import Place
from matchcover.graphs.formats.names import PLACEHOLDER, fault_in
from matchcover.graphs.formats.tables.ends import asked_column
from matchcover.graphs.read_options import ReadOptions

SKIP_INCOMPLETE = "skip such rows with --skip-incomplete"


class Sieve:
    """For rows of `width` cells, under `header` if they have one. It enters what it skips in the
    draft's account. The reader keeps a skipped row's ends as vertices, if `is_name`."""

    def __init__(
        self, draft: Draft, options: ReadOptions, header: Sequence[str], width: int = 0
    ) -> None:
        self._draft, self._options = draft, options
        conditions, asked = conditions_in(options.where), options.link_column
        self.valued: int | None = None  # The column of --link-values.
        try:
            columns = [asked_column(each.column, header, width, "--where") for each in conditions]
            if asked is not None:
                self.valued = at = asked_column(asked, header, width, "--link-values")
                draft.link_column = header[at] if header else asked
        except InputError as error:
            raise draft.source.error(None, str(error)) from None
        self.tests = list(zip(columns, conditions, strict=True))
        self.columns = columns if self.valued is None else [*columns, self.valued]
        self.is_idle = not self.tests and not options.skip_incomplete
        draft.sifted = True

    def is_name(self, end: str) -> bool:
        """Whether `end` is neither blank nor a placeholder, such as N/A."""
        unreal = not self._options.keep_names and PLACEHOLDER.fullmatch(end)
        return bool(end) and not unreal and not fault_in(end)

    def passes(self, cells: Sequence[str], ends: Sequence[str], place: Place) -> bool:
        """Whether the row is an edge. `ends` are the cells that name its vertices."""
        reason = self._verdict(cells, place)
        if not reason and self._options.skip_incomplete:
            lacking = (end for end in ends if not self.is_name(end))
            named = all(fault_in(end) and not PLACEHOLDER.fullmatch(end) for end in lacking)
            reason = None if named else Reason.INCOMPLETE
        if reason:
            self._draft.account.skip(reason)
        return not reason

    def keep_value(self, cells: Sequence[str], place: Place) -> None:
        """Call it for each edge record, in their order, with the row that gave it."""
        if (at := self.valued) is not None:
            self._draft.link_cells.append(cells[at] if at < len(cells) else "")
            self._draft.link_places.append(place)

    def _verdict(self, cells: Sequence[str], place: Place) -> Reason | None:
        """One condition that fails is enough, whatever the other columns hold."""
        unread = None
        for at, condition in self.tests:
            cell = cells[at] if at < len(cells) else ""
            holds = None if fault_in(cell) else condition.holds(cell)
            if holds is False:
                return Reason.FILTERED
            if holds is None:
                unread = cell, condition
        if not unread:
            return None
        cell, condition = unread
        missing = PLACEHOLDER.fullmatch(cell)
        if missing and self._options.skip_incomplete:
            return Reason.INCOMPLETE
        raise self._draft.source.error(
            place,
            f"{quoted(condition.text)} can't be told, since {quoted(condition.column)} holds "
            + (
                fault_in(cell)
                or f"{quoted(cell) if cell else 'nothing'}; correct it"
                + f", or {SKIP_INCOMPLETE}" * bool(missing)
            ),
        )
