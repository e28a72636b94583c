"""Reads a result file back and checks it, trusting nothing in it."""

import dataclasses
import json
from collections.abc import Sequence
from decimal import Decimal, DecimalException
from pathlib import Path
from typing import TYPE_CHECKING, Any

from matchcover.base.columns import Column, column, zeros
from matchcover.base.errors import InputError, VerificationError
from matchcover.base.exact import Exact
from matchcover.base.progress import Progress
from matchcover.base.text import printable, quoted
from matchcover.certificate.cliques import Cliques
from matchcover.certificate.duals import Duals
from matchcover.certificate.shares import Share, Units
from matchcover.graphs.graph import Graph
from matchcover.graphs.source import GraphSource
from matchcover.results import conclusions, partial_file, pieces
from matchcover.results.charges import charges_for, with_true_weights
from matchcover.results.checker import check, check_obeys, check_weight
from matchcover.results.constraints import Constraints
from matchcover.results.coverage import Judge
from matchcover.results.fields import (
    Fields,
    amounts,
    converted,
    field,
    number,
    rows,
    vertex,
    vertices,
)
from matchcover.results.result import Changes, Charges, Promise, Result
from matchcover.results.shares import HeldShare, Shares, bare_share
from matchcover.results.writer import CHARGED_FORMAT, FORMAT, PARTIAL_FORMAT

if TYPE_CHECKING:
    from matchcover.certificate.steps import Piece

_UNCONSTRAINED = Constraints()
_OWN_FIELDS = {PARTIAL_FORMAT: "covered", CHARGED_FORMAT: "change_cost"}


class OtherGraphError(VerificationError):
    """A result says that it is about a graph of another size."""


def read(path: Path, graph: GraphSource, given: Constraints = _UNCONSTRAINED) -> Result:
    try:
        data = path.read_bytes()
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    return parse(data, graph, str(path), given)


def parse(
    data: bytes, graph: GraphSource, source: str, given: Constraints = _UNCONSTRAINED
) -> Result:
    """Raises `InputError` if this is no result, and `VerificationError` if it is a false one."""
    try:
        fields = json.loads(data, parse_float=Decimal, object_pairs_hook=_without_repeats)
    except json.JSONDecodeError as error:
        raise InputError(
            f"{source}, line {error.lineno}: not a result file ({error.msg}); "
            "give one written by --output FILE.json"
        ) from None
    except UnicodeError:
        raise InputError(f"{source}: not UTF-8 text; give a file that --output wrote") from None
    except (ValueError, RecursionError, DecimalException) as error:
        raise InputError(f"{source}: not a result file ({printable(str(error)[:200])})") from None
    return from_fields(fields, graph, source, given)


def from_fields(
    fields: Any, graph: GraphSource, source: str, given: Constraints = _UNCONSTRAINED
) -> Result:
    if not isinstance(fields, dict) or type(fields.get("format")) is not int:
        raise InputError(f"{source}: not a result file; give one written by --output FILE.json")
    if (format := fields["format"]) not in (FORMAT, PARTIAL_FORMAT, CHARGED_FORMAT):
        raise InputError(
            f"{source}: result format {quoted(str(format))} is unknown to this matchcover, which "
            f"reads formats {FORMAT} to {CHARGED_FORMAT}"
        )
    if "points" in fields:
        raise InputError(f"{source} is a curve; run with --budget for a point and its proof")
    if format != FORMAT and (own := _OWN_FIELDS[format]) not in fields:
        raise InputError(f"{source}: not a result file of format {format}, which has '{own}'")
    if (needed := "proof" if format == PARTIAL_FORMAT else "duals") not in fields:
        raise VerificationError(
            f"{source} has no {needed}, so it proves no bound; write it with --output, not --json"
        )
    _check_counts(field(fields, "graph", dict, {}), graph)
    if format != FORMAT and (whole := graph.load_unsplit()) is not graph:
        graph, given = whole, given.carried(graph, whole)
    inside = zeros(graph.vertex_count, "B")
    for name in field(fields, "cover", list):
        if inside[v := vertex(name, graph)]:
            raise VerificationError(f"the cover lists vertex {quoted(name)} twice")
        inside[v] = 1
    is_charged = format == CHARGED_FORMAT or (format == PARTIAL_FORMAT and "change_cost" in fields)
    charges = _charges(fields, graph.load_whole(), inside, given) if is_charged else None
    return (_partial if format == PARTIAL_FORMAT else _full)(fields, graph, inside, given, charges)


def _charges(fields: Fields, graph: Graph, inside: Column, given: Constraints) -> Charges:
    each, changes = number(fields.get("change_cost"), "'change_cost'"), _changes(fields, graph)
    if each < 0 or changes is None:
        raise VerificationError("a cost of change is 0 or more, and needs 'added' and 'removed'")
    conclusions.check_changes(changes, inside)
    placement, forbidden = changes.placement(inside), _constraints(fields, graph, given).forbidden
    return charges_for(graph, each, placement, forbidden, fields["format"] == PARTIAL_FORMAT)


def _partial(
    fields: Fields, graph: GraphSource, inside: Column, given: Constraints, charges: Charges | None
) -> Result:
    whole, constraints = graph.load_whole(), _constraints(fields, graph, given)
    charged = charges.graph.load_whole() if charges else whole
    judge = Judge(charged, constraints, charges.fixed if charges else 0)
    partial_file.check_values(fields, judge.links)
    check_obeys(graph, inside, given)
    result = Result(
        graph=charged,
        algorithm="gkp",  # The default. It played no part.
        shares=bare_share(inside),
        weight=judge.weight_of(inside),
        lower_bound=0,
        **_about_the_run(fields, graph, given),
    )
    conclusions.check_labels(result)
    result = with_true_weights(result, whole, charges)
    conclusions.check_costs(fields, result)
    proof = partial_file.proof_in(fields, whole, judge.links)
    partial = judge.partial(partial_file.aim_in(fields), inside, proof)
    partial_file.check_claims(fields, result := dataclasses.replace(result, partial=partial))
    conclusions.check_conclusions(fields, result)
    return result


def _full(
    fields: Fields, graph: GraphSource, inside: Column, given: Constraints, charges: Charges | None
) -> Result:
    true_graph, graph = graph, charges.graph if charges else graph
    duals, dual_decimals = _duals(rows(fields, "duals", 3), graph)
    share, units, bound = Share(inside, duals), Units(dual_decimals), None
    if "proof" in fields:
        proof = field(fields, "proof", dict)
        cliques, clique_decimals = _cliques(rows(proof, "cliques", 2), graph)
        share, units = Share(inside, duals, cliques), Units(dual_decimals, clique_decimals)
        bound = number(proof.get("bound"), "the proof's bound")
    steps = None
    if "certificate" in fields:
        listed = pieces.known_head(fields).get("steps")
        steps = pieces.parsed(listed, lambda name: vertex(name, graph))
    return checked(fields, true_graph, given, HeldShare(share, units), bound, steps, None, charges)


def checked(
    fields: Fields,
    graph: GraphSource,
    given: Constraints,
    shares: Shares,
    clique_bound: Exact | None,
    steps: Sequence["Piece"] | None,
    progress: Progress | None = None,
    charges: Charges | None = None,
) -> Result:
    """The cover that the fields make with those shares and steps, if it proves all they say."""
    _check_counts(field(fields, "graph", dict, {}), graph)
    given.check_coverable(graph)
    pairs = rows(fields, "matching", 2) if "matching" in fields else None
    result = Result(
        graph=graph,
        algorithm=field(fields, "algorithm", str),
        shares=shares,
        weight=number(fields.get("weight"), "the weight"),
        lower_bound=number(fields.get("lower_bound"), "the lower bound"),
        clique_bound=clique_bound,
        certificate=None if steps is None else pieces.claimed(fields, steps),
        checked_by=field(fields, "checked_by", str, "coordinator"),
        lost=sorted(vertices(fields, "lost", graph, [])),
        epsilon=None if fields.get("epsilon") is None else number(fields["epsilon"], "epsilon"),
        matching=None
        if pairs is None
        else [(vertex(v, graph), vertex(u, graph)) for v, u in pairs],
        trace=converted(field(fields, "trace", dict), float) if "trace" in fields else None,
        promise=_promise(fields),
        independent="independent_set" in fields or "independent_set_weight" in fields,
        charges=charges,
        **_about_the_run(fields, graph, given),
    )
    conclusions.check_labels(result)
    if charges is None:
        result = check(result, progress, given)
    else:
        check_weight(result, result.weight_of(result.cover()))
        result = with_true_weights(check(result.charged, progress, given), graph, charges)
    conclusions.check_costs(fields, result)
    conclusions.check_conclusions(fields, result)
    return result


def _about_the_run(fields: Fields, graph: GraphSource, given: Constraints) -> dict[str, Any]:
    """The fields of `Result` that full and partial covers have alike."""
    return {
        "refine": field(fields, "refine", str, "off"),
        "seed": field(fields, "seed", int, 0),
        "stats": _stats(field(fields, "stats", dict, {})),
        "constraints": _constraints(fields, graph, given),
        "changes": _changes(fields, graph),
        "stopped_at": field(fields, "stopped_at", str) if "stopped_at" in fields else None,
    }


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    """Another reader might take the first of two values, where this one had checked the last."""
    fields = dict(pairs)
    if len(fields) != len(pairs):
        raise ValueError("a key is repeated")
    return fields


def _check_counts(counts: Fields, graph: GraphSource) -> None:
    true = {
        "vertices": graph.vertex_count,
        "edges": graph.edge_count,
        "self_loops": graph.loop_count,
    }
    for name, count in true.items():
        if counts.get(name, count) != count:
            raise OtherGraphError(
                f"the result is for a graph with {printable(str(counts[name])[:30])} {name}, "
                f"and this one has {count}"
            )


def _duals(listed: list[list[Any]], graph: GraphSource) -> tuple[Duals, int]:
    def what(at: int) -> str:
        return f"the dual of the edge {quoted(listed[at][0])} - {quoted(listed[at][1])}"

    tails, heads = (column((vertex(row[end], graph) for row in listed), "i") for end in (0, 1))
    values, decimals = amounts((row[2] for row in listed), graph.decimals, what)
    return Duals(tails, heads, values), decimals


def _cliques(listed: list[list[Any]], graph: GraphSource) -> tuple[Cliques, int]:
    for at, (names, _) in enumerate(listed, 1):
        if not isinstance(names, list | tuple):
            raise VerificationError(f"entry {at} of 'cliques' doesn't begin with a list of names")
    sizes = column((len(names) for names, _ in listed), "i")
    members = column((vertex(name, graph) for names, _ in listed for name in names), "i")
    values, decimals = amounts(
        (value for _, value in listed), graph.decimals, lambda at: f"the value of clique {at + 1}"
    )
    return Cliques(sizes, members, values), decimals


def _constraints(fields: Fields, graph: GraphSource, given: Constraints) -> Constraints:
    """A bound holds only among the covers that obey, so a file can't be left to choose those."""
    required, forbidden = (vertices(fields, name, graph, []) for name in ("required", "forbidden"))
    for verb, extra in (
        ("require", required - given.required),
        ("forbid", forbidden - given.forbidden),
    ):
        if extra:
            raise VerificationError(
                f"the result's bound holds only with --{verb} {given.called(graph, min(extra))}; "
                "give the run's --require and --forbid here too"
            )
    return Constraints(frozenset(required), frozenset(forbidden))


def _changes(fields: Fields, graph: GraphSource) -> Changes | None:
    if fields.get("added") is None and fields.get("removed") is None:
        return None
    return Changes(*(sorted(vertices(fields, name, graph)) for name in Changes._fields))


def _promise(fields: Fields) -> Promise | None:
    if fields.get("plugin") is None:
        return None
    plugin = field(fields, "plugin", dict)
    factor = None if plugin.get("factor") is None else number(plugin["factor"], "the factor")
    if factor is not None and factor < 1:
        raise VerificationError("the plug-in's factor is below 1")
    return Promise(field(plugin, "sha256", str), factor)


def _stats(stats: Fields) -> Fields:
    exact: Fields = converted(stats, lambda value: number(value, "a statistic"))
    if isinstance(stats.get("seconds"), Decimal):
        exact["seconds"] = float(stats["seconds"])
    return exact
