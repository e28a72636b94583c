"""The two files: the formula, and a proof of the result's bound and weight."""

import dataclasses
from collections.abc import Callable
from pathlib import Path
from typing import BinaryIO

from matchcover.base import files
from matchcover.base.errors import InputError, RunError
from matchcover.base.parts.part import Part
from matchcover.results import passes
from matchcover.results.constraints import Constraints
from matchcover.results.result import Result
from matchcover.veripb import pieces, prices
from matchcover.veripb.formula import Formula
from matchcover.veripb.proof import Proof, Term

MOST_EDGES = 10_000_000  # VeriPB holds over a kilobyte for each.
MOST_PROOF_BYTES = 1_000_000_000
MOST_BRANCHES = 1_000_000  # They take about that many bytes, and this can be told at once.

_TOO_LARGE = "the result is valid, but too large to export"
_ADVICE = "export a result of --refine best, which needs no search to check, or leave out --veripb"


def paths(stem: str) -> tuple[Path, Path]:
    if not stem or stem.endswith("/") or stem == "-":
        raise InputError("--veripb takes the start of two files' names, such as out/proof")
    return Path(f"{stem}.opb"), Path(f"{stem}.pbp")


def write(result: Result, given: Constraints, stem: str) -> None:
    """`result` must have been checked, under the `given` constraints."""
    if result.partial:
        raise InputError("the result is valid, but only a full cover's proof exports to VeriPB")
    if result.graph.edge_count > MOST_EDGES:
        raise RunError(f"{_TOO_LARGE}: its graph has over {MOST_EDGES:,} edges; leave out --veripb")
    if result.certificate and result.certificate.tally.branches > MOST_BRANCHES:
        raise RunError(f"{_TOO_LARGE}: its search has over {MOST_BRANCHES:,} branches; {_ADVICE}")
    graph, (formula_path, proof_path) = result.graph.load_whole(), paths(stem)
    formula = Formula(graph, given)
    whole = formula.whole._replace(roles=result.constraints.roles(graph))
    with files.replacing(formula_path) as formula_file:
        formula_file.writelines(map(str.encode, formula.lines()))
        formula_file.flush()  # A full disk must show before the proof takes its place.
        with files.replacing(proof_path) as proof_file:
            _prove(Proof(formula, _limited(proof_file)), whole, result)


def _limited(file: BinaryIO) -> Callable[[str], None]:
    room = MOST_PROOF_BYTES

    def write(text: str) -> None:
        nonlocal room
        if (room := room - len(text)) < 0:
            size = f"{MOST_PROOF_BYTES // 10**6:,} MB"
            raise RunError(f"{_TOO_LARGE}: its proof would take over {size}; {_ADVICE}")
        file.write(text.encode())

    return write


def _prove(proof: Proof, whole: Part, result: Result) -> None:
    proof.write(f"pseudo-Boolean proof version 3.0\nf {proof.last} ;\n")
    cover = (proof.spelt(v if inside else ~v) for v, inside in enumerate(result.inside))
    proof.write(f"sol {' '.join(cover)} ;\n")
    total, unit = proof.sum(_terms(proof, whole, result)), 10**result.graph.decimals
    proof.write(f"output NONE ;\nconclusion BOUNDS {result.bound * unit} : {total} ")
    proof.write(f"{result.weight * unit} ;\nend pseudo-Boolean proof ;\n")


def _terms(proof: Proof, whole: Part, result: Result) -> list[Term]:
    """They add up to the result's bound. Steps bound some of the weight, and cliques the rest."""
    forced, weights, certificate = (
        whole.forced(),
        dict(enumerate(whole.weights)),
        result.certificate,
    )
    held = {v for v in weights if forced[v]} | {~v for v in result.constraints.forbidden}
    by_steps, has_cliques = [], True
    if certificate and certificate.bound == result.bound:
        listed = [v for piece in certificate.pieces for v in piece.vertices]
        if certificate.after_cliques:
            left = passes.Gathering(listed)
            sums = passes.add_up(result.graph, result.shares, whole.roles, gathering=left)
            free = {v: w for vs, ws, *_ in left.remainders for v, w in zip(vs, ws, strict=True)}
            has_cliques = sums.cliques > 0  # Less than that counts as 0.
            result = dataclasses.replace(result, clique_bound=result.clique_bound or 0)
        else:
            free, has_cliques = {v: 0 if forced[v] else weights[v] for v in listed}, False
        by_steps = pieces.bound(proof, whole, free, certificate.pieces).terms
        weights |= {v: weights[v] - free[v] for v in listed}
    elif result.clique_bound != result.proof_bound:
        result = dataclasses.replace(result, clique_bound=None)  # Its edges are then its cliques.
    cliques = (row for share in result.shares if has_cliques for row in result.cliques_in(share))
    priced = ((prices.clique(proof, members), members, price) for members, price in cliques)
    scale = 10 ** (result.clique_decimals - result.graph.decimals) if has_cliques else 1
    return by_steps + prices.paying(proof, weights, priced, scale, held)
