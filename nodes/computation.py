"""Runs a block's stages round by round: a pure function of its subgraph and of what it is sent."""

import hashlib
from collections.abc import Callable, Iterator
from types import FunctionType
from typing import NamedTuple

from matchcover.base.columns import Column, pack, total, zeros
from matchcover.base.errors import PeerError
from matchcover.base.kernels import can_compile, kernel
from matchcover.nodes import catalogue, constraints
from matchcover.nodes.ledger import BOUND_DECIMALS, Ledger, PackedCliques, StageOutcome
from matchcover.nodes.model import (
    INSIDE,
    Arithmetic,
    Block,
    Checkpoint,
    Exchange,
    Findings,
    Script,
    Settings,
    Space,
    Stage,
    Step,
    Subgraph,
)
from matchcover.nodes.post import Messages, Payload, Post
from matchcover.nodes.randomness import WORDS, word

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
        compile = arithmetic.compile and arithmetic.cell != "any" and can_compile()
        self._space = space = Space(subgraph, settings, arithmetic.cell, compile)
        self.block = Block(
            number=subgraph.number,
            stream=space.per_vertex(),
            offsets=subgraph.offsets,
            weight=subgraph.weight,
            looped=memoryview(bytearray(subgraph.looped))
            if settings.constrained
            else subgraph.looped,
            residual=space.per_vertex(),
            state=zeros(space.vertices, "B"),
            live=space.edge_flags(),
            inbox=space.per_edge(),
            outbox=space.per_edge(),
            dual=space.per_edge(),
        )
        self._receiver: Post | Exchange | None = None
        self._work = self._run(subgraph.number if subgraph.key is None else subgraph.key)

    def advance(self) -> Messages:
        """Do a bounded piece of work, and return the messages, by peer, that it gave."""
        messages = next(self._work, {})
        self.awaited = set(messages)
        return messages

    def meanwhile(self) -> None:
        """Do what needn't wait for the answers. If this isn't called, `advance` does it."""
        if isinstance(self._receiver, Post):
            self._receiver.deliver_inner()

    def accept(self, peer: int, payload: Payload) -> None:
        """Take a peer's message for this round. Raises `PeerError`, harmlessly, if it can't be."""
        if isinstance(self._receiver, Post):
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
            yield from self._follow(constraints.briefing, Post(block, space, self._limit))
        for number, stage in enumerate(self.stages):
            if number:
                yield {}  # A run that is cut short here need not begin the next stage.
            space.findings = Findings()
            sent: list[tuple[str, int]] = []
            if number == 0 and settings.plugin:
                from matchcover.nodes.plugins import audit, guard

                post = audit.CheckedPost(block, space, self._limit)
                yield from self._follow(guard.guarded(stage.script), post, number, sent)
                yield from self._follow(audit.closing, Post(block, space, self._limit))
            else:
                yield from self._follow(stage.script, Post(block, space, self._limit), number, sent)
            self._end_stage(stage, self._outcome(sent))
        self.finished = True

    def _follow(
        self,
        script: Script,
        post: Post,
        stage: int = 0,
        sent: list[tuple[str, int]] | None = None,
    ) -> Iterator[Messages]:
        """Run a script to its end. Without `sent` it is an aside, which no figure counts."""
        block, space, number = self.block, self._space, 0
        observer, tally = (None, []) if sent is None else (self._observer, sent)
        for step in script(block, space):
            if isinstance(step, Step):
                yield from self._apply(step, post.awake, stage * _ROUNDS_PER_STAGE + number)
                if step.sends is None or not (live_ends := post.prune()):
                    break
                self.rounds += sent is not None
                tally.append((step.sends, live_ends))
                self._receiver = post
                yield from post.exchange()
                if observer:
                    observer(block, Round(stage, number, step.sends, post.awake, live_ends))
                number += 1
            elif isinstance(step, Exchange):
                self.rounds += 1
                tally.append((step.sends, 0))
                self._receiver = step
                yield dict(step.messages)
            else:
                if isinstance(step, Checkpoint):
                    self.ledger.checkpoint(self._outcome(tally), bytes(block.state))
                yield {}
        self._receiver = post
        yield from post.finish()
        self._receiver = None

    def _apply(self, step: Step, awake: Column, round: int) -> Iterator[Messages]:
        # A plug-in's rule comes inside a guard, which decides for itself what to compile.
        rule = self._space.jit(step.rule) if isinstance(step.rule, FunctionType) else step.rule
        stride = _VERTICES_PER_SLICE[rule is not step.rule]
        for first in range(0, len(awake), stride):
            if first:
                yield {}
            rule(self.block, awake[first : first + stride], round, *step.args)

    def _outcome(self, sent: list[tuple[str, int]]) -> StageOutcome:
        block, space = self.block, self._space
        if space.roles is not None:
            space.jit(constraints.keep_forbidden_out)(block, space.roles)
        return StageOutcome(
            rounds=len(sent),
            phases=sum(kind == sent[0][0] for kind, _ in sent),
            edge_messages=sum(count for _, count in sent),
            weight=space.jit(_weigh)(block.weight, block.state, INSIDE),
        )

    def _end_stage(self, stage: Stage, outcome: StageOutcome) -> None:
        block, findings, unit, bound = self.block, self._space.findings, 10**BOUND_DECIMALS, 0
        if stage.dual_decimals is not None:
            scale, forced = 10**stage.dual_decimals, self._space.jit(_weigh)
            paid = total(block.dual) + 2 * scale * forced(block.weight, block.looped, 1)
            outcome = outcome._replace(duals=pack(block.dual), paid=paid)
            bound = paid * unit // (2 * scale)
        if findings.cliques is not None:
            cliques = findings.cliques()
            counts = len(cliques.sizes), len(cliques.ends)
            outcome = outcome._replace(cliques=PackedCliques(*counts, *map(pack, cliques)))
        if findings.bound is not None:
            outcome = outcome._replace(proved=findings.bound())
            bound = outcome.proved * unit // 10 ** (stage.clique_decimals or 0)
        self.ledger.end_stage(outcome, bytes(block.state), bound)


@kernel
def _key_streams(keys: Column, seed: int, stream: Column) -> None:
    for v in range(len(keys)):
        stream[v] = word(seed, keys[v])


@kernel
def _weigh(weight: Column, flags: Column, flag: int) -> int:
    total = 0
    for v in range(len(weight)):
        total += weight[v] * (flags[v] == flag)
    return total
