"""A link's transcripts: all the rules' messages in each direction. They are kept so that after a
change only the messages that differ need be sent again."""

from collections.abc import Iterator
from typing import NamedTuple

from matchcover.agents.messages import Edit
from matchcover.base.errors import PeerError
from matchcover.nodes.transport import Payload


class SentTranscript:
    """This end's transcript: by stage, a message for each round in which the edge is live.

    `versions` must rise throughout the agent's incarnation, so that a link that is dropped and made
    again can't repeat a version.
    """

    def __init__(self, stages: int, versions: Iterator[int]) -> None:
        self.version = next(versions)
        self._versions = versions
        self._stages: list[list[tuple[Payload, int]]] = [[] for _ in range(stages)]

    def put(self, stage: int, place: int, payload: Payload) -> None:
        """Set one message, and leave the later ones. Most of those will turn out the same, and
        withdrawing them meanwhile would wake agents that the change never reaches."""
        messages = self._stages[stage]
        if place == len(messages) or messages[place][0] != payload:
            self.renew()
            messages[place : place + 1] = [(payload, self.version)]

    def end(self, stage: int, length: int) -> None:
        if len(self._stages[stage]) > length:
            self.renew()
            del self._stages[stage][length:]

    def renew(self) -> None:
        """A version with nothing new in it, for the other end to acknowledge."""
        self.version = next(self._versions)

    def edits_since(self, version: int) -> list[Edit]:
        if version == self.version:
            return []
        edits = []
        for messages in self._stages:
            places = [place for place, (_, put_in) in enumerate(messages) if put_in > version]
            edits.append(Edit(len(messages), places, [messages[place][0] for place in places]))
        return edits


class ReceivedTranscript:
    """The other end's transcript, and how far the rules have read it."""

    def __init__(self, stages: int) -> None:
        self.version = 0
        self.read = [0] * stages
        self.revised = False  # A message that was read has changed since.
        self._stages: list[list[Payload]] = [[] for _ in range(stages)]

    def rewind(self) -> None:
        self.read, self.revised = [0] * len(self.read), False

    def take(self, stage: int) -> Payload | None:
        """The next message, if it has come."""
        messages, place = self._stages[stage], self.read[stage]
        if place >= len(messages):
            return None
        self.read[stage] += 1
        return messages[place]

    def apply(self, base: int, version: int, edits: list[Edit]) -> None:
        """Raises `PeerError`, with nothing changed, if the edits don't fit."""
        if not base <= self.version < version:
            return
        if len(edits) != len(self._stages):
            raise PeerError("its edits are for other stages")
        stages = list(map(_edited, self._stages, edits))
        for old, new, read in zip(self._stages, stages, self.read, strict=True):
            self.revised |= old[:read] != new[:read]
        self._stages, self.version = stages, version


class Edge(NamedTuple):
    """A link as the rules see it."""

    sent: SentTranscript
    received: ReceivedTranscript


def _edited(messages: list[Payload], edit: Edit) -> list[Payload]:
    by_place = dict(enumerate(messages)) | dict(zip(edit.places, edit.payloads, strict=False))
    try:
        return [by_place[place] for place in range(edit.length)]
    except KeyError:
        raise PeerError("its edits leave a gap") from None
