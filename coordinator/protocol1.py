"""Speaks to nodes of wire protocol 1, whose records are today's without their later fields."""

from typing import Any

from matchcover.base.errors import PeerError
from matchcover.jobs.job import Job
from matchcover.nodes import wire
from matchcover.nodes.ledger import StageOutcome
from matchcover.nodes.messages import (
    Ack,
    Answer,
    Assignment,
    Message,
    PackedSubgraph,
    Status,
    assemble,
    name_of,
)
from matchcover.nodes.model import Settings

_FIELDS: dict[Any, int] = {
    Status: 12,
    Answer: 7,
    StageOutcome: 5,
    Ack: 3,
    Assignment: 10,
    Settings: 6,
    PackedSubgraph: 8,
}


def refinement_for(job: Job) -> str:
    """The nearest to the job's that such a node knows. Its `deep` has other stages than today's."""
    return "off" if job.settings.refine == "off" else "quick"


def obstacle(job: Job) -> str | None:
    """The option, if any, that no simpler run could stand in for."""
    needs = {
        "--algorithm with a file": job.plugin is not None,
        "--require or --forbid": job.settings.constrained,
        "--from": job.settings.placed,
        "--by-name": job.options.by_name,
        "--stop-at": job.options.stop_at is not None,
    }
    return next((option for option, is_used in needs.items() if is_used), None)


def encode(message: Message) -> bytes:
    return wire.dumps([1, name_of(message), *_shortened(message)])


def decode(frame: bytes) -> Message:
    """Raises `PeerError` for anything but a well-formed message."""
    match wire.loads(frame):
        case [1, "status", *fields]:
            return assemble("status", _lengthened(Status, fields))
        case [1, "report", sender, seat, states, list(outcomes), *rest]:
            outcomes = [_lengthened(StageOutcome, outcome) for outcome in outcomes]
            return assemble("report", _lengthened(Answer, [sender, seat, states, outcomes, *rest]))
        case [1, str(kind), *fields]:
            return assemble(kind, fields)
    raise PeerError("not a message")


def _shortened(record: Any) -> Any:
    if not isinstance(record, tuple):
        return record
    return [_shortened(field) for field in record[: _FIELDS.get(type(record))]]


def _lengthened(kind: Any, fields: Any) -> list[Any]:
    if not isinstance(fields, list) or len(fields) != _FIELDS[kind]:
        raise PeerError(f"not a {kind.__name__} of protocol 1")
    return fields + [kind._field_defaults[name] for name in kind._fields[len(fields) :]]
