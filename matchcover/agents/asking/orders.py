"""Gives one agent an order, and sees it through."""

import time
from collections.abc import Iterator

from matchcover.agents.asking.connection import Connection
from matchcover.agents.messages import (
    Answer,
    Message,
    Order,
    Query,
    Reply,
    Snapshot,
    decode,
    encode,
    reads_long_form,
)
from matchcover.base.errors import RunError
from matchcover.base.text import quoted

ANSWER_SECONDS = 5.0  # As the default --timeout of status.
_REPEAT_SECONDS = 0.1  # A round figure, about as long as an agent takes to move.
_QUERY = encode(Query([""], 0, b"", long=True))


def introduce(connection: Connection) -> Snapshot:
    """The agent's snapshot. Raises `RunError` unless it takes orders."""
    snapshot = _snapshot(connection, encode(Query([""], 0, b""), long=False), long=False)
    if not reads_long_form(snapshot.incarnation):
        raise RunError(
            f"{quoted(snapshot.name)} runs the first release, which takes no orders. Upgrade it "
            "first, or stop it: that leaves its monitor as it is, and neighbours that have it in "
            "their peers files take over"
        )
    return _snapshot(connection, _QUERY)


def give(connection: Connection, order: Order, seconds: float) -> Iterator[Answer]:
    """Its answers, up to one that is final, or for `seconds`, or until the agent falls silent."""
    deadline, is_answering = time.monotonic() + seconds, True
    while is_answering and (left := deadline - time.monotonic()) > 0:
        is_answering = left < ANSWER_SECONDS
        for message in _repeat(connection, [encode(order)], min(left, ANSWER_SECONDS)):
            if isinstance(message, Answer):
                is_answering = True
                yield message
                if message.outcome != "waiting":
                    return
    if not is_answering:
        yield Answer("waiting", "the agent has stopped answering")


def take_back(connection: Connection) -> bool:
    """Undo a drain. A snapshot shows whether that worked, as an answer may be to the drain."""
    messages = _repeat(connection, [encode(Order("undo", "")), _QUERY], ANSWER_SECONDS)
    return any(isinstance(each, Reply) and each.snapshot.aside != "drained" for each in messages)


def _snapshot(connection: Connection, query: bytes, long: bool = True) -> Snapshot:
    for message in _repeat(connection, [query], ANSWER_SECONDS, wary=True):
        if isinstance(message, Reply) and message.query.long == long:
            return message.snapshot
    raise connection.silence(ANSWER_SECONDS)


def _repeat(
    connection: Connection, frames: list[bytes], seconds: float, wary: bool = False
) -> Iterator[Message]:
    """If `wary`, it ends at the first sign that no answer will come."""
    deadline = time.monotonic() + seconds
    while (now := time.monotonic()) < deadline and not (wary and connection.faults):
        for frame in frames:
            connection.send(frame)
        while time.monotonic() < now + _REPEAT_SECONDS:
            yield from map(decode, connection.receive(now + _REPEAT_SECONDS))
