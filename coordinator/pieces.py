"""Joins the steps that the blocks sent into the pieces of a certificate, one for each team."""

import copy
from collections.abc import Iterator, Mapping
from itertools import groupby
from typing import TYPE_CHECKING

from matchcover.base.columns import Column, column, zeros
from matchcover.base.errors import PeerError
from matchcover.base.rows import joined
from matchcover.jobs.layout import Layout, SplitLayout
from matchcover.nodes.ledger import StepsSection
from matchcover.nodes.messages import Answer

if TYPE_CHECKING:
    from matchcover.certificate.steps import Piece


class SentSteps:
    """The figures are the nodes' own, and only the checker says what the steps prove. Raises
    `PeerError` for sections that can't belong together."""

    def __init__(self, answers: Mapping[int, Answer]) -> None:
        self._sections: dict[int, StepsSection] = {}  # By block.
        self.stage: int | None = None  # The one that left steps, if any did.
        for block, answer in answers.items():
            for stage, outcome in enumerate(answer.outcomes):
                if outcome.steps is None:
                    continue
                if self.stage not in (None, stage):
                    raise PeerError("more than one stage has steps")
                self.stage, self._sections[block] = stage, outcome.steps
        sections = self._sections.values()
        if len({(each.team, each.rank) for each in sections}) != len(sections):
            raise PeerError("two blocks have the same place in a team")
        counts = (
            count for each in sections for count in (each.open_components, each.open_vertices)
        )
        if not all(0 <= count < 1 << 64 for count in counts):
            raise PeerError("a count of what is still open is out of range")
        self.proved = sum(each.proved for each in sections)
        self.need_cliques = any(each.kept for each in sections)

    @property
    def size(self) -> int:
        return sum(each.size for each in self._sections.values())

    def briefer(self) -> "SentSteps | None":
        """The weaker steps that have no trees, if there were any trees."""
        if not any(each.brief for each in self._sections.values()):
            return None
        steps = copy.copy(self)
        steps._sections = {
            block: each._replace(log=each.brief or each.log, subtrees=[])
            for block, each in self._sections.items()
        }
        return steps

    def stats(self) -> dict[str, int]:
        names = ("open_components", "open_vertices") if self._sections else ()
        sections = self._sections.values()
        return {name: sum(getattr(each, name) for each in sections) for name in names}

    def pieces(self, layout: Layout | SplitLayout) -> list["Piece"]:
        from matchcover.certificate.steps import Piece

        sections, pieces = self._sections, []
        in_order = sorted(sections, key=lambda block: (sections[block].team, sections[block].rank))
        for _, team in groupby(in_order, key=lambda block: sections[block].team):
            blocks = list(team)
            log = b"".join(log_of([sections[block] for block in blocks]))
            if not log.isascii():
                raise PeerError("its steps are not ASCII")
            vertices = joined([self._vertices(layout, block) for block in blocks])
            pieces.append(Piece(vertices, log.decode()))
        return pieces

    def _vertices(self, layout: Layout | SplitLayout, block: int) -> Column:
        if kept := self._sections[block].kept:
            return kept.unpacked(layout.graph.vertex_count - 1)
        return column(layout.members(block), "i")


def log_of(team: list[StepsSection]) -> Iterator[bytes]:
    """The logs end to end, with each subtree in the place of its name."""
    subtrees = dict(subtree for section in team for subtree in section.subtrees)
    ahead = [chunk for section in team for chunk in section.log][::-1]
    while ahead:
        if (chunk := ahead.pop()) in subtrees:
            ahead += subtrees.pop(chunk)[::-1]
        else:
            yield chunk


def no_steps() -> list["Piece"]:
    """The least that makes a certificate. It proves the weight of what every cover must hold."""
    from matchcover.certificate.steps import Piece

    return [Piece(zeros(0, "i"), "e 1;")]
