"""Speaks to the nodes of earlier releases, in wire protocols 1 and 2.

Their records are today's without the later fields. They refuse a field that they don't know, and
don't name their capabilities, so both are listed here.
"""

from typing import Any, NamedTuple

from matchcover.nodes import messages, wire
from matchcover.nodes.messages import (
    PROTOCOL,
    Ack,
    Assignment,
    Message,
    PackedSubgraph,
    PartList,
    Status,
)
from matchcover.nodes.model import Settings


class _Release(NamedTuple):
    capabilities: str
    fields: dict[type, int]  # How many it knows, of each record that has gained any since.


_RELEASES = {
    1: _Release("off quick", {Ack: 3, Assignment: 10, Settings: 6, PackedSubgraph: 8}),
    # Its `best` reduces a graph to another core, so it can't search together with today's.
    2: _Release(
        "off quick auto deep plug-ins roles keys marks parts",
        {Assignment: 11, Settings: 12, PackedSubgraph: 10, PartList: 7},
    ),
}


def encode(message: Message, protocol: int) -> bytes:
    if protocol == PROTOCOL:
        return messages.encode(message)
    fields = _shortened(message, _RELEASES[protocol].fields)
    return wire.dumps([protocol, messages.name_of(message), *fields])


def decode(frame: bytes) -> tuple[Message, int]:
    """The message and its protocol. It raises as `messages.decode` does."""
    try:
        return messages.decode(frame), PROTOCOL
    except messages.VersionError as error:
        if error.version not in _RELEASES:
            raise
        message = messages.decode(frame, error.version)
        if isinstance(message, Status):
            message = message._replace(capabilities=_RELEASES[error.version].capabilities)
        return message, error.version


def _shortened(value: Any, fields: dict[type, int]) -> Any:
    if not isinstance(value, tuple | list):
        return value
    return [_shortened(each, fields) for each in value[: fields.get(type(value))]]
