"""Runs a block's stages round by round: a pure function of its subgraph and of what it is sent."""

import hashlib
from collections.abc import Callable, Iterator
from types import FunctionType
from typing import NamedTuple

from matchcover.base.columns import Column, column, pack, total, zeros
from matchcover.base.errors import PeerError
from matchcover.base.kernels import can_compile, count_for_later, invest, kernel
from matchcover.nodes import catalogue, constraints, model
from matchcover.nodes.blocks.tools import copied
from matchcover.nodes.ledger import (
    BOUND_DECIMALS,
    Cover,
    Ledger,
    PackedCliques,
    StageOutcome,
    StepsSection,
)
from matchcover.nodes.model import INSIDE, Arithmetic, Block, Settings, Space, Stage, Step, Subgraph
from matchcover.nodes.randomness import WORDS, word
from matchcover.nodes.transport import Messages, Payload, Transport

__all__ = ["Arithmetic", "Computation", "Payload", "Round", "StageOutcome", "Subgraph"]

_ROUNDS_PER_STAGE = 1 << 32  # Keeps the stages' random draws apart.
_VERTICES_PER_SLICE = {False: 5_000, True: 500_000}  # Plain and compiled: well under a second.


class Round(NamedTuple):
    """A finished exchange, as an observer sees it."""

    stage: int
    number: int
    sends: str
    awake: Column
    edge_messages: int


class Computation:
    """Call `advance` until `finished`. When it returns messages, send them and `accept` the
    answer of each peer in `awaited` before the next call."""

    def __init__(
        self,
        subgraph: Subgraph,
        settings: Settings,
        arithmetic: Arithmetic,
        observer: Callable[[Block, Round], None] | None = None,
    ) -> None:
        self.awaited: set[int] = set()
        self.finished = False
        self.rounds = 0
        self.ledger = Ledger()
        self.outcomes = self.ledger.outcomes
        self.stages = catalogue.stages(settings)
        self._observer, self._limit = observer, arithmetic.limit
        cell, compile = arithmetic.cell, arithmetic.compile and can_compile()
        loops = model.usual_loops(self.stages, len(subgraph.number) + len(subgraph.twin))
        self._wide_loops = loops if compile and arithmetic.is_wide else 0
        # Plain Python is slow on wide columns, so they can't wait for their kernels as others do.
        if compile and invest(loops, arithmetic.is_wide) and arithmetic.is_wide:
            cell, subgraph = "w", subgraph._replace(weight=column(subgraph.weight, "w"))
        self._space = space = Space(subgraph, settings, cell, compile and cell != "any")
        space.may_widen, space.limit = arithmetic.is_wide and cell == "any", arithmetic.limit
        self.block = Block(
            number=subgraph.number,
            stream=space.per_vertex(),
            offsets=subgraph.offsets,
            weight=subgraph.weight,
            looped=copied(subgraph.looped) if settings.constrained else subgraph.looped,
            residual=space.per_vertex(),
            state=zeros(space.vertices, "B"),
            live=space.edge_flags(),
            inbox=space.per_edge(),
            outbox=space.per_edge(),
            dual=space.per_edge(),
        )
        self._receiver: Transport | model.Exchange | None = None
        self._work = self._run(subgraph.number if subgraph.key is None else subgraph.key)

    def advance(self) -> Messages:
        """Do a bounded piece of work, and return the messages, by peer, that it gave."""
        messages = next(self._work, {})
        self.awaited = set(messages)
        return messages

    @property
    def said(self) -> Messages | None:
        """What the last messages would have been without a plug-in's audit, if there was one."""
        return self._receiver.said if isinstance(self._receiver, Transport) else None

    def meanwhile(self) -> None:
        """Do what needn't wait for the answers. If this isn't called, `advance` does it."""
        if isinstance(self._receiver, Transport):
            self._receiver.deliver_inner()

    def accept(self, peer: int, payload: Payload) -> None:
        """Take a peer's message for this round. Raises `PeerError`, harmlessly, if it can't be."""
        if isinstance(self._receiver, Transport):
            self._receiver.accept(peer, payload)
        elif self._receiver is not None and isinstance(payload, bytes):
            self._receiver.received[peer] = payload
        else:
            raise PeerError("a number where bytes were due")
        self.awaited.remove(peer)

    def _run(self, keys: Column) -> Iterator[Messages]:
        block, space, settings = self.block, self._space, self._space.settings
        digest = hashlib.sha256(str(settings.seed).encode()).digest()
        space.jit(_key_streams)(keys, int.from_bytes(digest, "little") % WORDS, block.stream)
        if settings.constrained:
            yield from self._follow(constraints.announce_forbidden, block)
        for number, stage in enumerate(self.stages):
            if number:
                yield {}  # A run that is cut short here need not begin the next stage.
            sent: list[tuple[str, int]] = []
            if number == 0 and settings.plugin:
                from matchcover.nodes.plugins import audit, guard

                script = guard.guarded(stage.script)
                yield from self._follow(script, block, sent, number, audit.AuditedTransport)
                yield from self._follow(audit.closing, block, carrier=audit.ClosingTransport)
            else:
                yield from self._follow(stage.script, block, sent, number)
            if number == 0 and self._wide_loops:  # By now the other workers have chosen too.
                count_for_later(self._wide_loops)
            own = self._cover(block.state)
            if callable(stage.answer):
                copy = block._replace(state=copied(block.state))
                yield from self._follow(stage.answer, copy, sent)
                cover: Cover | None = self._cover(copy.state)
            else:
                cover = {"own": own, "earlier": self.ledger.cover, "later": None}[stage.answer]
            outcome, bound = self._certify(stage, _outcome(sent, own.weight))
            self.ledger.end_stage(outcome, cover, bound)
        self.finished = True

    def _follow(
        self,
        script: model.Script,
        block: Block,
        sent: list[tuple[str, int]] | None = None,
        stage: int | None = None,
        carrier: type[Transport] = Transport,
    ) -> Iterator[Messages]:
        """Run a script to its end. Its rounds count only if there is `sent`, to which each adds its
        kind and its edge messages. They are observed only if they are a `stage`'s own."""
        transport, number = carrier(block, self._space, self._limit), 0
        first_round, tally = (stage or 0) * _ROUNDS_PER_STAGE, [] if sent is None else sent
        for step in script(block, self._space):
            if isinstance(step, Step):
                yield from self._apply(step, block, transport.awake, first_round + number)
                if step.sends is None or not (live_ends := transport.prune()):
                    break
                self.rounds += sent is not None
                tally.append((step.sends, live_ends))
                self._receiver = transport
                yield from transport.exchange()
                if self._observer and stage is not None:
                    self._observer(
                        block, Round(stage, number, step.sends, transport.awake, live_ends)
                    )
                number += 1
            elif isinstance(step, model.Exchange):
                self.rounds += 1
                tally.append((step.sends, 0))
                self._receiver = step
                yield dict(step.messages)
            else:
                if isinstance(step, model.Checkpoint):
                    cover = own = self._cover(block.state)
                    if step.states is not None:
                        cover = self._cover(step.states)
                    running = self.stages[len(self.outcomes)]
                    outcome, bound = self._certify(running, _outcome(tally, own.weight))
                    self.ledger.checkpoint(outcome, cover, bound)
                yield {}
        self._receiver = transport
        yield from transport.finish()
        self._receiver = None

    def _apply(self, step: Step, block: Block, awake: Column, round: int) -> Iterator[Messages]:
        # A plug-in's rule comes inside a guard, which decides for itself what to compile.
        rule = self._space.jit(step.rule) if isinstance(step.rule, FunctionType) else step.rule
        stride = _VERTICES_PER_SLICE[rule is not step.rule]
        for first in range(0, len(awake), stride):
            if first:
                yield {}
            rule(block, awake[first : first + stride], round, *step.args)

    def _cover(self, state: Column) -> Cover:
        space = self._space
        if space.roles is not None:
            space.jit(constraints.keep_forbidden_out)(state, space.roles)
        return Cover(bytes(state), space.jit(model.weight_where)(self.block.weight, state, INSIDE))

    def _certify(self, stage: Stage, outcome: StageOutcome) -> tuple[StageOutcome, int]:
        """The outcome with the stage's section in it, and the block's part of its bound."""
        block, unit = self.block, 10**BOUND_DECIMALS
        match stage.section and stage.section(block, self._space):
            case model.DualSection(values):
                scale, weigh = 10 ** (stage.dual_decimals or 0), self._space.jit(model.weight_where)
                paid = total(values) + 2 * scale * weigh(block.weight, block.looped, 1)
                return outcome._replace(duals=pack(values), paid=paid), paid * unit // (2 * scale)
            case model.CliqueSection(sizes, ends, values, proved):
                packed = PackedCliques(len(sizes), len(ends), pack(sizes), pack(ends), pack(values))
                bound = proved * unit // 10 ** (stage.clique_decimals or 0)
                return outcome._replace(cliques=packed, proved=proved), bound
            case StepsSection() as steps:
                return outcome._replace(steps=steps), steps.proved * unit
            case model.OffersSection(offers):
                return outcome._replace(offers=offers), 0
        return outcome, 0


def _outcome(sent: list[tuple[str, int]], weight: int) -> StageOutcome:
    phases = sum(kind == sent[0][0] for kind, _ in sent)
    return StageOutcome(len(sent), phases, sum(count for _, count in sent), weight)


@kernel
def _key_streams(keys: Column, seed: int, stream: Column) -> None:
    for v in range(len(keys)):
        stream[v] = word(seed, keys[v])
