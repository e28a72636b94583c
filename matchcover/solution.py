"""A result in the caller's own terms."""

import contextlib
from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cached_property
from typing import TYPE_CHECKING, Any

from matchcover.base.errors import InputError
from matchcover.base.exact import simplified
from matchcover.base.text import counted
from matchcover.results import partial_file, pieces, writer
from matchcover.results.coverage import percent, uncovered
from matchcover.results.result import Result
from matchcover.vertex_table import VertexTable

if TYPE_CHECKING:
    import pandas

Edge = tuple[Hashable, Hashable]
Clique = tuple[tuple[Hashable, ...], int | Fraction]


@dataclass(frozen=True)
class Solution:
    """A vertex cover and its proof. Numbers are exact: an `int`, or a `Fraction` if not whole.

    With a `budget` or a `coverage` it is a partial cover: its `status` is 'partial', it has no
    `duals` and no ratio, and the fields from `covered` on describe it.
    """

    cover: set[Hashable] = field(repr=False)
    """The graph's own node objects."""
    weight: int | Fraction
    lower_bound: int | Fraction
    """No cover weighs less. It is the sum of `duals`."""
    ratio_bound: float | None
    """weight / lower_bound, which the algorithm's factor is about. None if the duals are all 0."""
    optimal: bool
    """Whether `bound` shows that no cover is lighter, or `covered_bound` that none covers more."""
    status: str
    """'complete'; 'degraded' if the nodes of `lost` never came back; or 'partial'."""
    seed: int
    algorithm: str
    refine: str
    duals: Mapping[Edge, int | Fraction] = field(repr=False)
    """What each edge pays, zeros left out. No vertex's edges pay more than it weighs."""
    stats: dict[str, Any] = field(repr=False, compare=False)
    lost: set[Hashable] = field(repr=False)
    epsilon: int | Fraction | None = field(repr=False)
    """Only from `kvy`."""
    matching: set[Edge] | None = field(repr=False)
    """Only from `matching`."""
    proof: "Proof | None" = field(default=None, repr=False)
    """The bound by cliques, which is never below `lower_bound`. Every full cover has one."""
    required: set[Hashable] = field(default_factory=set, repr=False)
    forbidden: set[Hashable] = field(default_factory=set, repr=False)
    added: set[Hashable] | None = field(default=None, repr=False)
    """With `removed`: how the cover differs from the placement, if the run started from one."""
    removed: set[Hashable] | None = field(default=None, repr=False)
    independent_set: set[Hashable] | None = field(default=None, repr=False)
    """The vertices outside, if they were asked for."""
    stopped_at: str | None = field(default=None, repr=False)
    """Where a time limit cut the run short. `stop_at` repeats it."""
    plugin: dict[str, Any] | None = field(default=None, repr=False)
    """The `sha256` of the algorithm's file and the `factor` that it promises, if it is a user's."""
    checked_by: str = field(default="coordinator", repr=False)
    """Who checked the result against the edges: 'coordinator', or from parts 'workers'."""
    certificate: "Certificate | None" = field(default=None, repr=False)
    """The bound by steps of reduction and search, as `refine="exact"` takes them."""
    independent_set_weight: int | Fraction | None = field(default=None, repr=False)
    """With `independent_set_bound`, which no independent set outweighs: if that was asked for."""
    independent_set_bound: int | Fraction | None = field(default=None, repr=False)
    _vertices: VertexTable | None = field(default=None, repr=False, compare=False)
    change_cost: int | Fraction | None = field(default=None, repr=False)
    cost: int | Fraction | None = field(default=None, repr=False)
    """The weight and the changes together, if those have a cost. `bound` is then on this."""
    covered: int | Fraction | None = field(default=None, repr=False)
    """The value of the links that a partial cover watches, out of `total`."""
    total: int | Fraction | None = field(default=None, repr=False)
    uncovered: list[Edge] = field(default_factory=list, repr=False)
    budget: int | Fraction | None = field(default=None, repr=False)
    covered_bound: int | Fraction | None = field(default=None, repr=False)
    """No set within the `budget` covers more."""
    coverage: int | Fraction | None = field(default=None, repr=False)
    coverage_proof: dict[str, Any] | None = field(default=None, repr=False)
    """Of a partial cover's bound, as a result file's `proof` has it."""
    _bound_beyond: int | Fraction = field(default=0, repr=False)  # A fixed cost, or a coverage's.

    @property
    def bound(self) -> int | Fraction:
        """The most that is proven: no cover weighs less, or no set that has the `coverage`."""
        proofs = (each for each in (self.proof, self.certificate) if each is not None)
        proven = max((each["bound"] for each in proofs), default=self.lower_bound)
        return simplified(self._bound_beyond + proven)

    def to_frame(self) -> "pandas.DataFrame":
        """A pandas frame, indexed by vertex, of `weight`, `inside` and `because`.

        For a vertex inside, `because` is its heaviest neighbour outside. It is None for a vertex
        outside, and for one that has no such neighbour.
        """
        if self._vertices is None:
            raise InputError("this Solution doesn't know its graph; take one from solve")
        return self._vertices.to_frame(self.cover)

    def __repr__(self) -> str:
        shown = [name for name, each in self.__dataclass_fields__.items() if each.repr]
        if self.covered is not None:
            bound = "bound" if self.budget is None else "covered_bound"
            shown = ["status", "weight", "covered", "total", bound, "optimal", "seed"]
        return f"Solution({', '.join(f'{name}={getattr(self, name)!r}' for name in shown)})"

    def _repr_pretty_(self, printer: Any, cycle: bool) -> None:
        printer.text("\n".join(f"{title:<17}{text}" for title, text in self._summary()))

    def _repr_html_(self) -> str:
        rows = (f"<tr><th>{title}</th><td>{text}</td></tr>" for title, text in self._summary())
        return f"<table>{''.join(rows)}</table>"

    def _summary(self) -> Iterator[tuple[str, str]]:
        """What a notebook shows. It names no vertex, so it is short and needs no escaping."""
        inside = counted(len(self.cover), "vertex", "vertices")
        title = "Cover" if self.covered is None else "Partial cover"
        yield title, f"{inside}, of weight {_short(self.weight)}"
        if self.cost is not None:
            yield "With changes", _short(self.cost)
        if self.covered is not None and self.total is not None:
            yield "Covered", f"{_short(self.covered)}, or {percent(self.covered, self.total)}"
        verdict = "proven optimal" if self.optimal else "not proven optimal"
        if self.covered_bound is None:
            yield "Lower bound", f"{_short(self.bound)}, {verdict}"
        else:
            yield "Upper bound", f"{_short(self.covered_bound)}, {verdict}"
        if self.independent_set is not None:
            outside = counted(len(self.independent_set), "vertex", "vertices")
            weight = self.independent_set_weight
            yield "Independent set", outside + f", of weight {_short(weight or 0)}" * bool(weight)
        if self.lost:
            yield "Degraded", f"{len(self.lost):,} lost, and counted inside"
        if self.stopped_at:
            yield "Cut short", f"at {self.stopped_at}"
        yield "Seed", str(self.seed)


def _short(value: int | Fraction) -> str:
    return f"{value:,}" if isinstance(value, int) else f"{float(value):,.10g}"


class _ByKey(Mapping[str, Any]):
    """Its fields can be read by key too, as in a result file."""

    def __getitem__(self, name: str) -> Any:
        return vars(self)[name]

    def __iter__(self) -> Iterator[str]:
        return iter(vars(self))

    def __len__(self) -> int:
        return len(vars(self))


@dataclass(frozen=True)
class Proof(_ByKey):
    """No cover weighs less than `bound`, by values on cliques."""

    bound: int | Fraction
    ratio: float | None
    cliques: Sequence[Clique] = field(repr=False)
    """Pairs of a clique's vertices and its value."""


@dataclass(frozen=True)
class Certificate(_ByKey):
    """No cover weighs less than `bound`, by steps that `verify` replays."""

    format: int
    bound: int | Fraction
    steps: list[dict[str, Any]] = field(repr=False)
    """The pieces. Each has its `vertices`, and the `log` of the steps on them."""
    after_cliques: bool = False
    """Whether the steps are about the weights that the proof's cliques leave unpaid."""


def solution_from(result: Result, nodes: Sequence[Hashable]) -> Solution:
    def named(vertices: Iterable[int]) -> set[Hashable]:
        return {nodes[v] for v in vertices}

    matching, changes = result.matching, result.changes
    total = result.total_weight if result.independent else None
    proof = Proof(result.listed_bound, result.listed_ratio, _LazyCliques(result, nodes))
    return Solution(
        cover={node for node, inside in zip(nodes, result.inside, strict=True) if inside},
        weight=result.weight,
        lower_bound=result.lower_bound,
        ratio_bound=result.ratio_bound,
        optimal=result.optimal,
        status=result.status,
        seed=result.seed,
        algorithm=result.algorithm,
        refine=result.refine,
        duals=_LazyDuals(result, nodes),
        stats=result.stats,
        lost=named(result.lost),
        epsilon=result.epsilon,
        matching=None if matching is None else {(nodes[v], nodes[u]) for v, u in matching},
        proof=None if result.partial else proof,
        required=named(result.constraints.required),
        forbidden=named(result.constraints.forbidden),
        added=None if changes is None else named(changes.added),
        removed=None if changes is None else named(changes.removed),
        independent_set=named(result.outside()) if result.independent else None,
        stopped_at=result.stopped_at,
        plugin=None if result.promise is None else result.promise._asdict(),
        checked_by=result.checked_by,
        certificate=_certificate_of(result, nodes),
        independent_set_weight=None if total is None else simplified(total - result.weight),
        independent_set_bound=None if total is None else simplified(total - result.bound),
        _vertices=VertexTable(result.graph.load_whole(), nodes),
        change_cost=result.charges.each if result.charges else None,
        cost=result.cost if result.charges else None,
        _bound_beyond=result.bound if result.partial else result.bound - result.charged.bound,
        **_partial_fields(result, nodes),
    )


def _partial_fields(result: Result, nodes: Sequence[Hashable]) -> dict[str, Any]:
    if result.partial is None:
        return {}
    fields = partial_file.figures(result.partial)
    fields.pop("bound", None)
    bare = uncovered(result.graph.load_whole(), result.inside)
    return fields | {
        "uncovered": [(nodes[v], nodes[u]) for v, u in bare],
        "coverage_proof": partial_file.proof_fields(result.partial.proof, nodes.__getitem__),
    }


def _certificate_of(result: Result, nodes: Sequence[Hashable]) -> Certificate | None:
    if result.certificate is None:
        return None
    steps = [
        {"vertices": [nodes[v] for v in vertices], "log": log}
        for vertices, log in result.certificate.pieces
    ]
    return Certificate(**pieces.head(result.certificate), steps=steps)


def fields_of(solution: Solution, names: Mapping[Hashable, str]) -> dict[str, Any]:
    """What a result file would hold. A node that `names` lacks is left for the check to find."""

    def name(node: Hashable) -> object:
        return names.get(node, (node,))

    fields = {key: value for key, value in vars(solution).items() if value is not None}
    for key in ("cover", "lost", "required", "forbidden", "added", "removed", "independent_set"):
        if key in fields:
            fields[key] = list(map(name, fields[key]))
    fields["duals"] = [[name(v), name(u), paid] for (v, u), paid in solution.duals.items()]
    if solution.matching is not None:
        fields["matching"] = [[name(v), name(u)] for v, u in solution.matching]
    if (proof := fields.get("proof")) is not None:
        cliques = [[list(map(name, members)), value] for members, value in proof["cliques"]]
        fields["proof"] = {**proof, "cliques": cliques}
    if isinstance(certificate := fields.get("certificate"), Mapping):
        fields["certificate"] = dict(certificate)
        with contextlib.suppress(KeyError, TypeError):  # The check says what is malformed.
            fields["certificate"]["steps"] = [
                {**piece, "vertices": list(map(name, piece["vertices"]))}
                for piece in certificate["steps"]
            ]
    if solution.coverage_proof is not None:
        fields["uncovered"] = [[name(v), name(u)] for v, u in solution.uncovered]
        with contextlib.suppress(KeyError, TypeError):
            fields["proof"] = partial_file.renamed(solution.coverage_proof, name)
        return fields | {"format": writer.PARTIAL_FORMAT, "bound": solution.bound}
    is_charged = solution.change_cost is not None
    return fields | {"format": writer.CHARGED_FORMAT if is_charged else writer.FORMAT}


class _LazyCliques(Sequence[Clique]):
    """Makes an object for each clique only if someone looks."""

    def __init__(self, result: Result, nodes: Sequence[Hashable]) -> None:
        self._result, self._nodes = result, nodes

    @cached_property
    def _listed(self) -> list[Clique]:
        found = self._result.cliques()
        return [(tuple(self._nodes[v] for v in members), value) for members, value in found]

    def __getitem__(self, at: Any) -> Any:
        return self._listed[at]

    def __len__(self) -> int:
        return len(self._listed)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Sequence) and self._listed == list(other)

    def __repr__(self) -> str:
        return repr(self._listed)

    def __reduce__(self) -> tuple[Any, ...]:
        return list, (self._listed,)


class _LazyDuals(Mapping[Edge, int | Fraction]):
    """Makes an object for each edge only if someone looks."""

    def __init__(self, result: Result, nodes: Sequence[Hashable]) -> None:
        self._result, self._nodes = result, nodes

    @cached_property
    def _by_edge(self) -> dict[Edge, int | Fraction]:
        return {(self._nodes[v], self._nodes[u]): paid for v, u, paid in self._result.duals()}

    def __getitem__(self, edge: Edge) -> int | Fraction:
        return self._by_edge[edge]

    def __iter__(self) -> Iterator[Edge]:
        return iter(self._by_edge)

    def __len__(self) -> int:
        return sum(len(share.duals.values) for share in self._result.shares)

    def __repr__(self) -> str:
        return repr(self._by_edge)

    def __reduce__(self) -> tuple[Any, ...]:
        return dict, (self._by_edge,)
