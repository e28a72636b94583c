"""Puts the nodes' answers together into a checked result. It decides nothing for any vertex."""

import dataclasses
from collections.abc import Mapping
from functools import cached_property
from typing import TYPE_CHECKING, Any

from matchcover.base.errors import PeerError, RunError, VerificationError
from matchcover.base.exact import Exact, exact
from matchcover.certificate.checker import Sums
from matchcover.certificate.remainder import Remainder
from matchcover.certificate.shares import Units
from matchcover.coordinator import adapter
from matchcover.coordinator.handout import Handout
from matchcover.coordinator.pieces import SentSteps, no_steps
from matchcover.coordinator.receipts import Receipts
from matchcover.coordinator.trace import NodeRecord, assemble
from matchcover.jobs.layout import Layout, SplitLayout
from matchcover.jobs.time_limit import OutOfTimeError
from matchcover.nodes.ledger import Mark
from matchcover.nodes.messages import Answer, Choice, Chunk, Fetch, Receipt, Traffic
from matchcover.nodes.model import INSIDE, OUTSIDE
from matchcover.nodes.parts.listing import Found, units_of
from matchcover.results import checker, passes
from matchcover.results.charges import with_true_weights
from matchcover.results.checker import Left
from matchcover.results.result import Changes, Result
from matchcover.results.shares import HeldShare, Shares

if TYPE_CHECKING:
    from matchcover.certificate.steps import Piece


class Collection:
    """Raises `RunError` for an answer that makes no sense, since asking again would not help."""

    def __init__(self, handout: Handout, stop_at: Mark | None) -> None:
        self.answers: dict[int, Answer] = {}
        self.complete: set[int] = set()  # The blocks of which nothing more is needed.
        self.choice: Choice | None = None  # What the workers are to check, if they hold the parts.
        self.unchecked_bound: Exact | None = None  # Of steps that there was no time to replay.
        self._handout, self._job = handout, handout.job
        self._receipts: Receipts | None = None
        self._processes: set[str] = set()
        self.stop_at, self._mark = stop_at, stop_at or Mark(len(self._job.stages))
        self._stages = self._job.stages[: self._mark.stages + (self._mark.checkpoints > 0)]

    @property
    def has_all_answers(self) -> bool:
        return len(self.answers) == len(self._handout.blocks)

    def add(self, answer: Answer, process: str) -> None:
        """Keep a block's first answer. A restarted node's would say the same."""
        block, handout = answer.assignment_id.block, self._handout
        if block in self.answers or answer.mark != self.stop_at:
            return
        counts = [*answer.traffic, answer.replayed_rounds]
        counts += [count for outcome in answer.outcomes for count in outcome[:3]]
        states = 0 if self._job.from_parts else len(handout.layout.members(block))
        if (
            len(answer.outcomes) != len(self._stages)
            or not all(0 <= count < 1 << 64 for count in counts)
            or len(answer.states) != states
            or answer.states.count(INSIDE) + answer.states.count(OUTSIDE) != states
        ):
            raise RunError(f"{self._job.describe(block)} sent an answer that makes no sense")
        self.answers[block] = answer
        self._processes.add(process)
        if not isinstance(handout.layout, SplitLayout):
            self.complete.add(block)
        elif self.has_all_answers:
            self.choice = self._chosen
            units = units_of(self.choice, self._stages)
            self._receipts = Receipts(self._job, handout.layout, units)

    def take(self, block: int, message: Receipt | Chunk) -> Fetch | None:
        """From a worker that holds its parts. Returns what to ask it for next, if anything."""
        if self._receipts is None or message.choice != self.choice:
            return None
        if (fetch := self._receipts.take(block, message)) is None:
            self.complete.update([block] if self._receipts.is_complete(block) else [])
        return fetch

    def result(
        self, restarts: Mapping[int, list[int]], dropped_frames: int, seconds: float
    ) -> Result:
        """Raises `RunError` unless it passes its check."""
        try:
            result = self._partial_cover() if self._job.partial else self._full_cover(restarts)
            result.stats.update(self._stats(result, restarts, dropped_frames, seconds))
            return with_true_weights(result, self._job.graph, self._job.charges)
        except PeerError as error:
            raise RunError(f"a node sent an answer that makes no sense: {error}") from None
        except VerificationError as error:
            seed = self._handout.settings.seed
            raise RunError(f"the nodes' answer for seed {seed} failed its check: {error}") from None

    def _partial_cover(self) -> Result:
        from matchcover.coordinator import offers

        answers = (answer for _, answer in sorted(self.answers.items()))
        offered = [offer for answer in answers for offer in answer.outcomes[-1].offers or ()]
        result = offers.result_of(self._job, self._handout.settings.seed, offered)
        return dataclasses.replace(result, stopped_at=self._stopped_at)

    def _full_cover(self, restarts: Mapping[int, list[int]]) -> Result:
        result, left = self._result(restarts)
        checker.check_obeys(result.graph, result.inside, result.constraints)
        checker.check_promises(result)
        return self._with_certificate(result, left)

    @property
    def _stopped_at(self) -> str | None:
        return str(self._mark) if self._mark < Mark(len(self._job.stages)) else None

    def _result(self, restarts: Mapping[int, list[int]]) -> tuple[Result, Left | None]:
        job, layout, settings = self._job, self._handout.layout, self._handout.settings
        choice = self._chosen
        units = units_of(choice, self._stages)
        shares, sums, remainders = self._checked_shares(choice, units)
        weight, lower_bound, clique_bound = sums.exactly(units, job.proof_graph.decimals)
        matching = trace = None
        if job.algorithm.matches:
            pairs = (pair for share in shares for pair in zip(*share.duals[:2], strict=True))
            matching = [(v, u) for v, u in pairs if v != u]
        if job.options.record and isinstance(layout, Layout):
            trace = self._trace(layout, restarts)
        left = None if remainders is None else Left(clique_bound, remainders, self._follows_cliques)
        is_proof = self._follows_cliques or (
            choice.cliques is not None and clique_bound >= lower_bound
        )
        result = Result(
            graph=job.proof_graph,
            algorithm=settings.algorithm,
            refine=settings.refine,
            seed=settings.seed,
            shares=shares,
            weight=weight,
            lower_bound=lower_bound,
            clique_bound=clique_bound if is_proof else None,
            checked_by="workers" if job.from_parts else "coordinator",
            lost=sorted(v for block in self._handout.lost for v in layout.members(block)),
            epsilon=None if job.plugin else job.epsilon,
            matching=matching,
            trace=trace,
            constraints=job.constraints,
            changes=None
            if job.placement is None
            else Changes.between(job.placement, shares.inside),
            promise=job.promise,
            stopped_at=self._stopped_at,
            independent=job.options.independent_set,
        )
        return result, left

    def _checked_shares(
        self, choice: Choice, units: Units
    ) -> tuple[Shares, Sums, list[Remainder] | None]:
        """Whoever holds the parts lists the shares and checks them. There are no remainders if any
        steps are to be replayed on the whole graph."""
        job, layout, answers = self._job, self._handout.layout, self.answers.items()
        if isinstance(layout, SplitLayout):
            receipts = self._receipts or Receipts(job, layout, units)  # All may have been lost.
            weights = {block: answer.outcomes[-1].weight for block, answer in answers}
            return *receipts.conclude(weights, self._answered(choice)), receipts.remainders()
        found = {block: Found.chosen(choice, each.states, each.outcomes) for block, each in answers}
        share, gathering = HeldShare(adapter.whole_share(job, layout, found, units), units), None
        if self._follows_cliques:
            gathering = passes.Gathering(v for piece in self._pieces for v in piece.vertices)
        sums = passes.add_up(job.proof_graph, share, job.roles, gathering=gathering)
        return share, sums, gathering.remainders if gathering else None

    def _with_certificate(self, result: Result, left: Left | None) -> Result:
        """Unless steps were asked for, they are worth replaying only for a higher bound. The
        replay uses no more cores than the run had workers."""
        steps, are_asked_for = self._steps, self._job.refinement.always_has_steps
        said = exact(steps.proved, result.graph.decimals) + self._lost_bound(result)
        if steps.stage is not None and (are_asked_for or said > result.bound):
            for each in filter(None, [steps, steps.briefer()]):
                try:
                    guard, cores = self._job.time_limit.replay_guard(each.size), self._job.nodes
                    pieces = self._pieces if each is steps else each.pieces(self._handout.layout)
                    return checker.certified(result, pieces, None, guard, left, cores)
                except OutOfTimeError:
                    self.unchecked_bound = said
                    result = dataclasses.replace(result, stopped_at=str(self._mark))
        if are_asked_for and result.stopped_at:
            return checker.certified(result, no_steps(), left=left)
        return result

    @property
    def _follows_cliques(self) -> bool:
        """Whether the steps are about the remainder that the chosen cliques leave."""
        return self._job.refinement.always_has_steps and self._chosen.cliques is not None

    @cached_property
    def _pieces(self) -> list["Piece"]:
        return self._steps.pieces(self._handout.layout)

    @cached_property
    def _steps(self) -> SentSteps:
        """Once all have answered."""
        return SentSteps(self.answers)

    @cached_property
    def _chosen(self) -> Choice:
        """Once all have answered: the first stage whose duals prove the most, and likewise for
        cliques, if any match it or steps need them."""
        ended = self._stages[: self._mark.stages]
        bounds = [self._bounds(stage) for stage in range(len(ended))]
        with_duals = [at for at, stage in enumerate(ended) if stage.dual_decimals is not None]
        duals = max(with_duals, key=lambda at: bounds[at][0])
        with_cliques = [
            at
            for at, stage in enumerate(ended)
            if stage.clique_decimals is not None
            and (self._steps.need_cliques or bounds[at][1] >= bounds[duals][0])
        ]
        cliques = max(with_cliques, key=lambda at: bounds[at][1], default=None)
        return Choice(self._mark, duals, cliques)

    def _answered(self, choice: Choice) -> Sums:
        """What the nodes say that those stages prove. Both ends of an edge count its dual."""
        outcomes = [answer.outcomes for answer in self.answers.values()]
        paid = sum(each[choice.duals].paid for each in outcomes) // 2
        proved = 0 if choice.cliques is None else sum(e[choice.cliques].proved for e in outcomes)
        return Sums(duals=paid, cliques=proved)

    def _bounds(self, stage: int) -> tuple[Exact, Exact]:
        """What the nodes say that a stage's duals and its cliques prove."""
        choice = Choice(self._mark, stage, stage)
        units = units_of(choice, self._stages)
        return self._answered(choice).exactly(units, self._job.proof_graph.decimals)[1:]

    def _lost_bound(self, result: Result) -> Exact:
        """What the lost vertices add to any bound: those that every cover holds."""
        graph = result.graph
        forced = self._job.constraints.forced(graph) if result.lost else frozenset()
        return result.weight_of(v for v in result.lost if graph.looped[v] or v in forced)

    def _stages_of(self, result: Result) -> list[dict[str, Any]]:
        """The nodes' own figures for each stage, with what the lost vertices add."""
        graph, choice, lost_bound = result.graph, self._chosen, self._lost_bound(result)
        lost_weight = result.weight_of(v for v in result.lost if result.inside[v])
        stages, bound = list[dict[str, Any]](), exact(0, 0)
        for number, stage in enumerate(self._stages):
            outcomes = [answer.outcomes[number] for answer in self.answers.values()]
            weight = exact(sum(outcome.weight for outcome in outcomes), graph.decimals)
            if number < self._mark.stages:
                checked = result.lower_bound if number == choice.duals else 0
                said = max(self._bounds(number)) + lost_bound if result.matching is None else 0
                bound = max(bound, checked, min(said, result.proof_bound))
            if result.certificate is not None and number == self._steps.stage:
                bound = max(bound, result.certificate.bound)
            stages.append(
                {
                    "name": stage.name,
                    "rounds": max((outcome.rounds for outcome in outcomes), default=0),
                    "weight": weight + lost_weight,
                    "bound": bound,
                }
            )
        stages[-1]["weight"] = result.weight
        return stages

    def _stats(
        self, result: Result, restarts: Mapping[int, list[int]], dropped_frames: int, seconds: float
    ) -> dict[str, Any]:
        run = {"nodes": self._job.nodes, "processes": len(self._processes)}
        ending = {"restarts": sum(map(len, restarts.values())), "seconds": round(seconds, 3)}
        if result.partial:
            return {**run, "dropped_frames": dropped_frames, **ending}
        answers, stages = self.answers.values(), self._stages_of(result)
        traffic = {
            name: sum(answer.traffic[at] for answer in answers)
            for at, name in enumerate(Traffic._fields)
        }
        widest = max((answer.traffic.max_message_bytes for answer in answers), default=0)
        outcomes = [outcome for answer in answers for outcome in answer.outcomes]
        return {
            "phases": max((answer.outcomes[0].phases for answer in answers), default=0),
            "rounds": sum(stage["rounds"] for stage in stages),
            **traffic,
            "max_message_bytes": widest,
            "dropped_frames": traffic["dropped_frames"] + dropped_frames,
            "edge_messages": sum(outcome.edge_messages for outcome in outcomes),
            **run,
            "weight_before_refinement": stages[0]["weight"],
            "stages": stages,
            **self._steps.stats(),
            "replayed_rounds": sum(answer.replayed_rounds for answer in answers),
            **ending,
        }

    def _trace(self, layout: Layout, restarts: Mapping[int, list[int]]) -> dict[str, Any]:
        records = []
        for block, answer in sorted(self.answers.items()):
            rounds = list(restarts.get(block, []))
            if rounds:  # Its neighbours knew better than the last status how far it had come.
                rounds[-1] = max(rounds[-1], answer.replayed_rounds)
            records.append(NodeRecord(layout.members(block), answer.record, rounds))
        return assemble(layout.graph, self._handout.settings, records, len(self._stages))
