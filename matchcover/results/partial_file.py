"""A partial cover as a result file has it, in format 2: its own fields, and its proof."""

from collections.abc import Callable, Hashable
from typing import Any

from matchcover.base.columns import Column, cell_for, column
from matchcover.base.errors import VerificationError
from matchcover.base.exact import spell
from matchcover.base.text import quoted
from matchcover.certificate.coverage import FORMAT, Branch, Case, Proof
from matchcover.graphs.graph import Graph
from matchcover.results.coverage import Aim, Links, Partial, uncovered
from matchcover.results.fields import MAX_DIGITS, Fields, field, number, rows, vertex
from matchcover.results.result import Result

_OF_FULL_COVERS = ("lower_bound", "ratio_bound", "duals", "certificate", "independent_set")
_SAME_VALUES = "If the run had --link-values, give the same here"


def figures(partial: Partial) -> Fields:
    (budget, coverage), own = partial.aim, {"covered": partial.covered, "total": partial.total}
    if budget is None:
        return {"coverage": coverage, **own, "bound": partial.bound}
    return {"budget": budget, **own, "covered_bound": partial.bound}


def proof_fields(proof: Proof, known_as: Callable[[int], Hashable]) -> Fields:
    def entry(each: Branch | Case) -> Fields:
        if isinstance(each, Branch):
            return {"branch": list(map(known_as, [each.vertex, *each.twins]))}
        steps = {"steps": each.steps} if each.steps else {}
        return {"price": each.price, "duals": list(each.duals), **steps}

    links = [[known_as(v), known_as(u)] for v, u in zip(proof.tails, proof.heads, strict=True)]
    tree = list(map(entry, proof.tree))
    return {"format": FORMAT, "finer": proof.finer, "links": links, "tree": tree}


def renamed(fields: Fields, name: Callable[[Any], object]) -> Fields:
    """What `proof_fields` gave, with other names for its vertices."""
    links = [list(map(name, link)) for link in fields["links"]]
    tree = [
        {"branch": list(map(name, x["branch"]))} if "branch" in x else x for x in fields["tree"]
    ]
    return {**fields, "links": links, "tree": tree}


def aim_in(fields: Fields) -> Aim:
    given = {name: number(fields[name], f"the {name}") for name in Aim._fields if name in fields}
    if len(given) != 1 or not 0 <= given.get("coverage", 0) <= 100:
        raise VerificationError("a partial cover has either a budget or a coverage of 0 to 100")
    return Aim(**given)


def check_values(fields: Fields, links: Links) -> None:
    """With the wrong values much else would fail, but the total says it best."""
    if (total := number(fields.get("total"), "the total")) != links.total:
        raise VerificationError(
            f"the links are worth {spell(links.total)} in all, not {spell(total)}. {_SAME_VALUES}"
        )


def proof_in(fields: Fields, graph: Graph, links: Links) -> Proof:
    """Checks its form, and that its links are the graph's."""
    proof = field(fields, "proof", dict)
    if (found := field(proof, "format", int)) != FORMAT:
        raise VerificationError(
            f"proof format {quoted(str(found))} is unknown to this matchcover, which checks "
            f"format {FORMAT}"
        )
    if not 0 <= (finer := field(proof, "finer", int)) <= MAX_DIGITS:
        raise VerificationError(f"the proof's 'finer' is not between 0 and {MAX_DIGITS}")
    pairs = _pairs(proof, "links", graph)
    worth = dict(zip(zip(links.tails, links.heads, strict=True), links.values, strict=True))
    try:
        values = [worth.pop((min(pair), max(pair))) for pair in pairs]
    except KeyError as error:
        link = _link(graph, error.args[0])
        raise VerificationError(f"the proof lists {link} twice, or the graph lacks it") from None
    for pair in worth:
        raise VerificationError(f"the proof lacks {_link(graph, pair)}")
    tails, heads = (column((pair[end] for pair in pairs), "i") for end in (0, 1))
    tree = [_entry(each, graph) for each in field(proof, "tree", list)]
    return Proof(tails, heads, values, finer, tree)


def check_claims(fields: Fields, result: Result) -> None:
    """`result` has the true figures. A bound that claims less than is proven is true too."""
    partial, graph = result.partial, result.graph.load_whole()
    assert partial is not None
    if (covered := number(fields.get("covered"), "'covered'")) != partial.covered:
        raise VerificationError(
            f"the set covers {spell(partial.covered)}, not {spell(covered)}. {_SAME_VALUES}"
        )
    listed = [(min(pair), max(pair)) for pair in _pairs(fields, "uncovered", graph)]
    true = set(uncovered(graph, result.inside))
    for pair in sorted(true.symmetric_difference(listed)):
        verb = "lacks" if pair in true else "wrongly lists"
        raise VerificationError(f"'uncovered' {verb} {_link(graph, pair)}")
    if len(listed) != len(true):
        raise VerificationError("'uncovered' lists a link twice")
    name, sign = ("bound", 1) if partial.aim.budget is None else ("covered_bound", -1)
    if sign * (claimed := number(fields.get(name), f"'{name}'")) > sign * partial.bound:
        raise VerificationError(
            f"the proof gives a {name} of {spell(partial.bound)}, not {spell(claimed)}"
        )
    for other in "bound", "covered_bound", *_OF_FULL_COVERS:
        if other != name and fields.get(other):
            raise VerificationError(f"this partial cover proves no '{other}'")


def _entry(each: object, graph: Graph) -> Branch | Case:
    if not isinstance(each, dict):
        raise VerificationError("an entry of the proof's tree is not an object")
    if "branch" in each:
        if not (listed := [vertex(name, graph) for name in field(each, "branch", list)]):
            raise VerificationError("a branch of the proof has no vertex")
        return Branch(listed[0], listed[1:])
    [price] = _whole_numbers([each.get("price")], "a price")
    duals = _whole_numbers(field(each, "duals", list), "a dual")
    return Case(price, duals, field(each, "steps", str, ""))


def _whole_numbers(values: list[Any], what: str) -> Column:
    is_whole = set(map(type, values)) <= {int}
    if not is_whole or (most := max(map(abs, values), default=0)).bit_length() > 3 * MAX_DIGITS:
        raise VerificationError(f"{what} in the proof is not a whole number of a sensible size")
    return column(values, cell_for(most))


def _pairs(fields: Fields, name: str, graph: Graph) -> list[tuple[int, int]]:
    return [(vertex(v, graph), vertex(u, graph)) for v, u in rows(fields, name, 2)]


def _link(graph: Graph, pair: tuple[int, int]) -> str:
    return f"the link {quoted(graph.names[pair[0]])} - {quoted(graph.names[pair[1]])}"
