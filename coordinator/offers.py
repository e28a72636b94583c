"""Makes a partial cover, or a curve, of the best that the workers offer. It changes no set."""

from collections.abc import Iterable
from typing import NamedTuple

from matchcover.base.columns import Column, cell_for, unpack, zeros
from matchcover.base.errors import PeerError, RunError
from matchcover.base.exact import Exact
from matchcover.certificate.coverage import Branch, Case, Proof
from matchcover.jobs.job import Job
from matchcover.nodes.blocks.packing import pack_bits, unpack_bits
from matchcover.nodes.partial.records import Offer, PackedCase, Tree
from matchcover.results import checker
from matchcover.results.coverage import Aim, Judge, Partial, Point
from matchcover.results.result import Changes, Result
from matchcover.results.shares import bare_share


class _Judged(NamedTuple):
    inside: Column
    weight: Exact
    partial: Partial


def result_of(job: Job, seed: int, offers: Iterable[Offer]) -> Result:
    """About the job's `proof_graph`. It raises `PeerError` or `VerificationError`."""
    graph, options, found = job.proof_graph.load_whole(), job.options, list[_Judged]()
    judge = Judge(graph, job.constraints, job.charges.fixed if job.charges else 0)
    if not graph.vertex_count:  # It gets no workers.
        offers = [Offer(pack_bits(zeros(0, "B")), [])]
    for offer in offers:
        inside = unpack_bits(offer.inside, graph.vertex_count)
        checker.check_obeys(graph, inside, job.constraints)
        weight, proof = judge.weight_of(inside), _proof(job, judge, offer.tree)
        aim = Aim(weight) if options.curve else options.aim
        found.append(_Judged(inside, weight, judge.partial(aim, inside, proof)))
    if not found:
        raise RunError("every worker was lost")
    inside, weight, partial = _curve(found) if options.curve else _best(found, job.placement)
    return Result(
        graph=graph,
        algorithm=options.algorithm,
        refine=options.refine,
        seed=seed,
        shares=bare_share(inside),
        weight=weight,
        lower_bound=0,
        constraints=job.constraints,
        changes=None if job.placement is None else Changes.between(job.placement, inside),
        partial=partial,
    )


def _proof(job: Job, judge: Judge, tree: Tree) -> Proof:
    assert job.partial is not None
    links, finer = judge.links, job.partial.request.finer
    most = max(links.values, default=0) * 10**finer

    def entry(each: list[int] | PackedCase) -> Branch | Case:
        if isinstance(each, PackedCase):
            duals = unpack(each.duals, len(links.values), cell_for(most), most)
            return Case(each.price, duals, each.steps.decode("ascii", "replace"))
        if not (each and all(0 <= v < job.graph.vertex_count for v in each)):
            raise PeerError("a branch on no vertex")
        return Branch(each[0], each[1:])

    return Proof(links.tails, links.heads, links.values, finer, list(map(entry, tree)))


def _best(found: list[_Judged], placement: frozenset[int] | None) -> _Judged:
    """The best set, with the best of all the proofs."""

    def changes(each: _Judged) -> int:
        return 0 if placement is None else Changes.between(placement, each.inside).size

    if found[0].partial.aim.budget is None:
        best = min(found, key=lambda each: (each.weight, -each.partial.covered, changes(each)))
        proven = max((each.partial for each in found), key=lambda partial: partial.bound)
    else:
        best = min(found, key=lambda each: (-each.partial.covered, each.weight, changes(each)))
        proven = min((each.partial for each in found), key=lambda partial: partial.bound)
    return best._replace(partial=proven._replace(covered=best.partial.covered))


def _curve(found: list[_Judged]) -> _Judged:
    """Its points are the sets that cover more than any lighter one."""
    kept: list[_Judged] = []
    for each in sorted(found, key=lambda x: (x.weight, -x.partial.covered, x.partial.bound)):
        if not kept or each.partial.covered > kept[-1].partial.covered:
            kept.append(each)
    points = [Point(inside, weight, own.covered, own.bound) for inside, weight, own in kept]
    return kept[-1]._replace(partial=kept[-1].partial._replace(curve=points))
