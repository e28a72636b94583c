"""A graph and the choices for one run, checked and with every default filled in."""

import copy
import dataclasses
import functools
import hashlib
import math
import secrets
from collections.abc import Sequence
from fractions import Fraction
from functools import cached_property
from typing import TYPE_CHECKING

from matchcover.base import speedups
from matchcover.base.columns import Column, cell_for, column, fits_wide
from matchcover.base.errors import InputError
from matchcover.base.exact import Exact, spell_units
from matchcover.base.kernels import worth_compiling
from matchcover.base.limits import usable_cores
from matchcover.base.text import counted, quoted
from matchcover.graphs.ordering import in_order_of_name
from matchcover.graphs.partition import assign_owners
from matchcover.graphs.source import GraphSource
from matchcover.graphs.split.graph import SplitGraph
from matchcover.jobs.options import Options
from matchcover.jobs.reducible import may_reduce
from matchcover.jobs.time_limit import TimeLimit
from matchcover.nodes import catalogue, plugins, wire
from matchcover.nodes.ledger import Mark
from matchcover.nodes.messages import PATIENCE_SECONDS
from matchcover.nodes.model import Arithmetic, Settings, can_pool, usual_loops
from matchcover.nodes.refinement.auto import PER_VERTEX_EDGES, budget
from matchcover.nodes.rules import Problem, Terms
from matchcover.results.charges import charges_for
from matchcover.results.constraints import Constraints
from matchcover.results.placements import placed_vertices
from matchcover.results.result import Charges, Promise

if TYPE_CHECKING:
    from matchcover.jobs.partial import PartialJob

__all__ = ["PER_VERTEX_LIMIT", "Job", "Options"]

PER_VERTEX_LIMIT = 1_000  # So many processes take about 3 GB.
SIZE_WORTH_PEELING = 200_000  # Vertices and edge ends. A smaller graph is pooled in a moment.

# Round figures, from which on a run keeps its user waiting and a quicker way is worth a warning.
_MANY_LOOPS = 5_000_000  # Of plain Python, over vertices and edge ends.
_MANY_MESSAGES, _MANY_MESSAGES_IF_ASKED = 150_000, 5_000_000  # Between nodes of a vertex each.
_MESSAGES_PER_START = 100  # Starting a node takes about as long.
_FELT_SECONDS = 1.0

_MOST_PLUGIN_ROUNDS = 10_000  # So that one that never ends is stopped soon on a large graph too.
_SMALLEST_COMPILED_BLOCK = 50  # Vertices and edge ends. For fewer, the calls cost more than loops.


class Job:
    """All that a launcher or a coordinator needs to know. Nodes are numbered from 0, and node i
    hosts block i, which in a per-vertex job is vertex i."""

    epsilon: Fraction | None
    roles: Column | None

    def __init__(self, graph: GraphSource, options: Options, ends_exactly: bool = False) -> None:
        """`ends_exactly` adds a short stage of `exact` after the refinement, where that may pay."""
        self.notices: list[str] = []
        self.options = options
        self.plugin = plugins.load(options.algorithm) if options.algorithm.endswith(".py") else None
        seed = secrets.randbelow(1 << 32) if options.seed is None else int(options.seed)
        chosen = Settings(seed, options.algorithm, options.refine, round(100 * options.effort))
        if self.plugin:
            chosen = chosen._replace(algorithm=self.plugin.name, plugin=self.plugin.digest)
        self.algorithm = catalogue.algorithm(chosen)
        graph = self._whole_if_need_be(graph)
        self.graph = graph = in_order_of_name(graph.load_whole()) if options.by_name else graph
        self._give_roles()
        self.charges = self._charges()
        self.handed_graph: GraphSource = self.proof_graph  # As the nodes get it.
        self.partial: PartialJob | None = None
        if options.is_partial:
            self._plan_partial(chosen)
        else:
            self._plan_full(chosen, ends_exactly)
        checked_size = graph.size // (self.nodes if self.from_parts else 1)
        self.time_limit = TimeLimit(options, checked_size, self.arithmetic.compile)
        self.patience_seconds = options.patience_seconds or self._usual_patience_seconds()
        self._check_stop()
        self._advise()

    def _plan_partial(self, chosen: Settings) -> None:
        from matchcover.jobs.partial import PartialJob, stand_ins

        graph, fixed = self.proof_graph.load_whole(), self.charges.fixed if self.charges else 0
        self.partial = PartialJob(graph, self.options, self.constraints, self.roles, fixed)
        self.notices += self.partial.notices
        self.nodes, self.per_vertex, self.epsilon = self.partial.workers, False, None
        self.handed_graph, self.roles = stand_ins(self.nodes), None
        self.settings = chosen._replace(nodes=self.nodes, is_partial=True)
        self.stages, self.arithmetic = catalogue.stages(self.settings), self.partial.arithmetic()

    def _plan_full(self, chosen: Settings, ends_exactly: bool) -> None:
        graph, options = self.graph, self.options
        if self.algorithm.matches:
            if self.placement is not None:
                raise InputError(f"--from needs weights, and {chosen.algorithm} ignores them")
            ones = column([1] * graph.vertex_count, "q")
            self.handed_graph = dataclasses.replace(graph.load_whole(), weights=ones, decimals=0)
            chosen = chosen._replace(refine="off")
        terms = self._settle_terms(chosen.algorithm)
        self.epsilon = terms.epsilon
        self.notices += terms.notices
        self.nodes = self._count_nodes(chosen.refine)
        needs_workers = catalogue.REFINEMENTS[options.refine].searches_blocks or self.from_parts
        self.per_vertex = self.nodes == graph.vertex_count and not (
            options.workers or needs_workers
        )
        usual_cap = min(1_000 + 3 * graph.vertex_count, _MOST_PLUGIN_ROUNDS)
        self.settings = chosen._replace(
            decimals=terms.decimals,
            slack=terms.slack,
            budget=budget(graph.vertex_count, graph.edge_count),
            nodes=self.nodes,
            per_vertex=self.per_vertex,
            most_rounds=self.algorithm.most_rounds or usual_cap,
            constrained=bool(self.constraints),
            placed=self.placement is not None,
            ends_exactly=ends_exactly and not needs_workers and may_reduce(graph.load_whole()),
            inserts_quick=self._inserts_quick(chosen.refine),
            peels=self._peels(chosen.refine),
        )
        self.stages = catalogue.stages(self.settings)
        self.arithmetic = self._choose_arithmetic()

    @property
    def proof_graph(self) -> GraphSource:
        """The graph that the proofs are about: with a cost of change, the charged one."""
        return self.charges.graph if self.charges else self.graph

    @property
    def from_parts(self) -> bool:
        """Whether the workers load and check the graph's parts, and the coordinator holds none."""
        return isinstance(self.graph, SplitGraph)

    @property
    def whole_graph_option(self) -> str | None:
        """A choice that rules out running from parts."""
        options = self.options
        needs = {
            "--per-vertex": options.per_vertex,
            "--report": options.record,
            "--by-name": options.by_name,
            "--change-cost": options.change_cost is not None,
            "a partial cover": options.is_partial,
            "a matching": self.algorithm.matches,
        }
        return next((option for option, is_used in needs.items() if is_used), None)

    @property
    def refinement(self) -> catalogue.Refinement:
        return catalogue.REFINEMENTS[self.settings.refine]

    @property
    def searches(self) -> bool:
        """Whether its workers may search for long, however small the graph."""
        return self.refinement.searches_blocks or self.partial is not None

    def use_parts(self, graph: SplitGraph) -> None:
        """Before the launch, let go of the graph in memory for the same one in parts."""
        self.graph = self.handed_graph = graph
        del self.owner

    @cached_property
    def owner(self) -> Column:
        """By vertex of a graph in memory: its block."""
        return assign_owners(self.handed_graph.load_whole(), self.nodes)

    @property
    def first_mark(self) -> Mark:
        """The soonest that a run can end and keep its promises."""
        return Mark(1 + (self.placement is not None and not self.partial))

    @property
    def quick_mark(self) -> Mark:
        """From here on, a run with a time limit has a cover at least as light as `quick`'s."""
        end = self.first_mark.stages if self.partial else len(self.stages)
        return Mark(
            end if self.settings.refine == "quick" else min(self.first_mark.stages + 1, end)
        )

    def repeatable(self, mark: Mark) -> Mark:
        """The last mark up to this one that --stop-at would take to mean the same."""
        is_peeled = self.settings.peels and mark <= Mark(2 * self.first_mark.stages)
        return self.first_mark if is_peeled and not self.settings.inserts_quick else mark

    @property
    def promise(self) -> Promise | None:
        if self.plugin is None:
            return None
        factor: Exact | None = None
        if self.algorithm.factor is not None:
            stated = Fraction(str(self.algorithm.factor))
            factor = Fraction(math.ceil(stated * 10**6), 10**6) + (self.epsilon or 0)
        return Promise(self.plugin.digest, factor)

    def changed(self, settings: Settings, whole: bool) -> "Job":
        """The same job and fingerprint with other settings, and perhaps on the `whole` graph."""
        if settings.refine != "exact":
            settings = settings._replace(inserts_quick=False, peels=False)
        job = copy.copy(self)
        job.fingerprint, job.settings = self.fingerprint, settings
        if whole and self.from_parts:
            job.graph = job.handed_graph = self.graph.load_unsplit()
            job._give_roles()
        job.stages = catalogue.stages(settings)
        job.arithmetic = job._choose_arithmetic()
        return job

    def without_pooling(self) -> "Job":
        """What an exact run turns to if its core is too large."""
        return self.changed(self.settings._replace(refine="auto"), whole=False)

    def describe(self, block: int) -> str:
        """A node, as messages name it."""
        return f"vertex {quoted(self.graph.names[block])}" if self.per_vertex else f"block {block}"

    @cached_property
    def fingerprint(self) -> bytes:
        """Equal for two jobs whose nodes are interchangeable, but for the seed."""
        graph, options = self.handed_graph, self.options
        choices = (self.settings._replace(seed=0), options.record, options.stop_at)
        digest = hashlib.sha256(repr(choices).encode())
        digest.update(bytes(self.roles or b""))
        if self.partial:
            digest.update(wire.dumps(self.partial.request))
        if isinstance(graph, SplitGraph):
            digest.update(graph.manifest.identity.encode())
        else:
            names = list(graph.names) if options.by_name else b""
            for values in (*graph.load_whole().part()[1:5], names):
                digest.update(
                    values if isinstance(values, memoryview | bytes) else ascii(values).encode()
                )
        return digest.digest()[:16]

    def _peels(self, refine: str) -> bool:
        """A placement is better kept by a search that holds the whole graph."""
        is_large = self.graph.size >= SIZE_WORTH_PEELING and self.placement is None
        return refine == "exact" and (is_large or not can_pool(self.graph.size, self.nodes))

    def _whole_if_need_be(self, graph: GraphSource) -> GraphSource:
        if not isinstance(graph, SplitGraph):
            return graph
        options, parts = self.options, graph.part_count
        if (options.workers or 0) > parts > 0 and not options.allow_fewer_workers:
            raise InputError(
                f"{graph.folder} has {counted(parts, 'part')}, so it takes at most as many "
                "workers; split it into more"
            )
        if option := self.whole_graph_option:
            self.notices.append(f"for {option}, the coordinator loads the whole graph")
        return graph.load_unsplit() if option or not parts else graph

    def _give_roles(self) -> None:
        lists = self.options.require, self.options.forbid
        self.constraints = Constraints.named(self.graph, *lists, self.options.is_partial)
        self.placement = self._known(self.options.placement)
        self.roles = self.constraints.roles(self.graph, self.placement, self.options.is_partial)

    def _charges(self) -> Charges | None:
        if (each := self.options.change_cost) is None:
            return None
        if self.placement is None:
            raise InputError("--change-cost counts changes from a placement; give that with --from")
        graph, forbidden = self.graph.load_whole(), self.constraints.forbidden
        return charges_for(graph, each, self.placement, forbidden, self.options.is_partial)

    def _known(self, placement: Sequence[str] | None) -> frozenset[int] | None:
        if placement is None:
            return None
        placed, notices = placed_vertices(self.graph, placement)
        self.notices += notices
        return placed

    def _settle_terms(self, name: str) -> Terms:
        graph, asked = self.handed_graph, self.options.epsilon

        def heaviest() -> str:
            return quoted(
                graph.names[max(range(len(graph.weights)), key=graph.weights.__getitem__)]
            )

        spelt = functools.partial(spell_units, decimals=graph.decimals)
        problem = Problem(graph.extent, graph.total_weight, heaviest, spelt, asked)
        with plugins.blamed(self.plugin):
            terms = Terms(*self.algorithm.prepare(problem))
        if asked is not None and terms.epsilon is None:
            raise InputError(
                f"epsilon belongs to the algorithm kvy, and {name} has none: "
                "drop --epsilon, or add --algorithm kvy"
            )
        return terms

    def _inserts_quick(self, refine: str) -> bool:
        """For a time limit, and to repeat a run that had one. Without it `exact` is cut short only
        at the first mark or within its search, so any other mark is of such a run."""
        stages, checkpoints = self.options.stop_at or Mark(0)
        search = self.first_mark.stages * (1 + self._peels(refine))  # Each stage has a placement.
        is_untimed = stages <= self.first_mark.stages or (stages == search and checkpoints > 0)
        return refine == "exact" and bool(self.options.time_limit_seconds or not is_untimed)

    def _check_stop(self) -> None:
        stop_at = self.options.stop_at
        if stop_at is not None and not self.first_mark <= stop_at <= Mark(len(self.stages)):
            raise InputError(
                f"cannot stop at {stop_at}: this run has {counted(len(self.stages), 'stage')}. "
                "Give the options of the run that stopped there"
            )

    def _advise(self) -> None:
        refinement = self.refinement
        if self.options.effort != 1 and not catalogue.REFINEMENTS[self.options.refine].takes_effort:
            self.notices.append("--effort only affects --refine deep")
        if self.graph.link_values and not self.partial:
            self.notices.append("--link-values only affects --budget and --coverage")
        if refinement.searches_blocks and self.nodes > 1 and not self.partial:
            self.notices.append(
                f"the answer of --refine {self.settings.refine} may depend on the number of workers"
            )
        rounds = sum(stage.usual_rounds for stage in self.stages)
        messages = 2 * self.graph.edge_count * rounds + _MESSAGES_PER_START * self.nodes
        bearable = _MANY_MESSAGES_IF_ASKED if self.options.per_vertex else _MANY_MESSAGES
        if self.per_vertex and messages > bearable:
            speedups.tell(
                f"a node for each of these {self.nodes:,} vertices is slow: "
                "--workers 2 (in Python, workers=2) gives the same cover much sooner"
            )
        self._is_long = self.graph.size * rounds >= _MANY_LOOPS

    def warn_if_slow(self, seconds: float) -> None:
        """For whoever waits for the nodes, and has for so long. A graph's size doesn't tell how
        long a search takes, so a small one is warned of only once it has kept its user waiting."""
        is_felt = self._is_long or (self.searches and seconds > _FELT_SECONDS)
        if self.per_vertex or not is_felt:
            return
        if not speedups.installed("llvmlite"):
            speedups.tell(
                "this would run some 50 times faster with the extra: pip install 'matchcover[fast]'"
            )
        elif self.arithmetic.cell == "any" and not self.arithmetic.is_wide:
            speedups.tell(
                "these numbers are too wide for compiled code: the answer is exact, but slower; "
                "round the weights to fewer digits"
            )

    def _count_nodes(self, refine: str) -> int:
        options, vertices, workers = self.options, self.graph.vertex_count, self.options.workers
        refinement = catalogue.REFINEMENTS[refine]
        why = f"above {PER_VERTEX_LIMIT:,} vertices they share nodes"
        if self.from_parts:
            vertices, why = self.graph.part_count, "the graph is in parts"
        elif refinement.searches_blocks:
            why = f"--refine {refine} runs on workers"
        elif workers is None and options.per_vertex:
            return vertices
        elif workers is None and vertices <= PER_VERTEX_LIMIT:
            is_dense = self.graph.edge_count > PER_VERTEX_EDGES
            if not (is_dense and options.workers_if_dense and refinement.has_many_rounds):
                return vertices
            why = f"above {PER_VERTEX_EDGES:,} edges the vertices share nodes"
        if workers is None:
            workers = min(usable_cores(), max(vertices, 1))
            self.notices.append(
                f"{why}: {counted(workers, 'worker')}, one a core (see --workers and --per-vertex)"
            )
        elif workers > vertices > 0 and not options.allow_fewer_workers:
            self.notices.append(f"{counted(vertices, 'vertex', 'vertices')}, so as many workers")
        return min(workers, vertices)

    def _choose_arithmetic(self) -> Arithmetic:
        graph = self.handed_graph
        with plugins.blamed(self.plugin):
            magnitudes = [stage.magnitudes(graph.extent) for stage in self.stages]
        stored = max(1, *(each.stored for each in magnitudes))
        total_weight = graph.extent.vertices * graph.extent.max_weight
        first, *later = (each.computed for each in magnitudes)
        loops = usual_loops(self.stages, graph.size // max(1, self.nodes))
        is_large = not self.per_vertex and self.nodes < graph.size // _SMALLEST_COMPILED_BLOCK
        repays = is_large and worth_compiling(loops)
        if cell_for(max(total_weight, first, *later)) != "any":
            return Arithmetic(cell_for(stored, graph.size), stored, repays)
        # Our own algorithms pass `stored` by much only in `multiply_divide`, which has the room.
        is_wide = not self.plugin and fits_wide(stored, max([total_weight, *later]))
        return Arithmetic("any", stored, repays and is_wide, is_wide)

    def _usual_patience_seconds(self) -> float:
        """Longer where a healthy node may go unheard for longer, as in a crowd or a big block. The
        rates are round figures, set well below what a slow machine manages in a second."""
        block_size = self.graph.size / max(1, 1 if self.partial else self.nodes)
        block_seconds = block_size / (500_000 if self.arithmetic.compile else 50_000)
        seconds = max(PATIENCE_SECONDS, self.nodes / 25, block_seconds)
        timeout = self.options.timeout_seconds
        # Leave time before the timeout to finish without a lost node.
        return seconds if timeout is None else min(seconds, max(5.0, 2 * timeout / 3))
