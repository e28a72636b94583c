"""The algorithms and refinements by name, and the stages that a run's settings stand for."""

import importlib
from collections.abc import Callable
from typing import NamedTuple

from matchcover.base.extent import Extent
from matchcover.nodes.algorithms import gkp
from matchcover.nodes.model import Magnitudes, Settings, Stage, dual_section
from matchcover.nodes.rules import Algorithm

ALGORITHMS = ("gkp", "micro", "matching", "kvy")
"""Each is a file in algorithms/, of the same kind as a plug-in."""


def _stages_in(module: str) -> Callable[[Settings], list[Stage]]:
    """A refinement is imported only by the nodes that run it, which keeps the others small."""
    name = f"matchcover.nodes.refinement.{module}"
    return lambda settings: list(importlib.import_module(name).stages(settings))


class Refinement(NamedTuple):
    """A level of `--refine`: its stages, and what it needs of a run."""

    stages: Callable[[Settings], list[Stage]]
    has_many_rounds: bool = False  # So many that a node per vertex is slow on a dense graph.
    takes_effort: bool = False
    searches_blocks: bool = False
    """It works on whole blocks. So it needs workers, may turn to compiled code however small the
    graph, and may give another answer for other blocks."""
    always_has_steps: bool = False
    """Its result has a certificate of steps, even if cut short. Any cliques of its come before
    those."""


REFINEMENTS = {
    "off": Refinement(lambda settings: []),
    "quick": Refinement(_stages_in("quick")),
    "auto": Refinement(_stages_in("auto"), has_many_rounds=True),
    "deep": Refinement(_stages_in("deep"), has_many_rounds=True, takes_effort=True),
    "best": Refinement(_stages_in("best.stage"), has_many_rounds=True, searches_blocks=True),
    "exact": Refinement(_stages_in("exact"), searches_blocks=True, always_has_steps=True),
}


def algorithm(settings: Settings) -> Algorithm:
    """Raises `KeyError` for one that this process doesn't have."""
    if settings.plugin:
        from matchcover.nodes import plugins

        return plugins.loaded[settings.plugin].algorithm
    if settings.algorithm == "gkp":  # The others are imported only by the nodes that run them.
        return gkp.ALGORITHM
    if settings.algorithm not in ALGORITHMS:
        raise KeyError(settings.algorithm)
    module = importlib.import_module(f"matchcover.nodes.algorithms.{settings.algorithm}")
    built_in: Algorithm = module.ALGORITHM
    return built_in


def stages(settings: Settings) -> list[Stage]:
    """All that a node runs, in order."""
    if settings.is_partial:
        return list(importlib.import_module("matchcover.nodes.partial.stage").stages())
    chosen = algorithm(settings)

    def magnitudes(extent: Extent) -> Magnitudes:
        stored, computed = chosen.magnitudes(extent, settings)
        if settings.plugin:  # Its audit sends each value one higher, and then the duals.
            stored = max(stored, extent.max_weight * 10**settings.decimals) + 1
        return Magnitudes(stored, max(stored, computed))

    name = settings.algorithm.removesuffix(".py")
    first = Stage(name, chosen.script, magnitudes, chosen.usual_rounds, settings.decimals)
    later = REFINEMENTS[settings.refine].stages(settings)
    if settings.ends_exactly:
        later += importlib.import_module("matchcover.nodes.refinement.exact").short_stages()
    if settings.placed:
        from matchcover.nodes import placement

        later = placement.stages(settings, later)
    return [first._replace(section=dual_section), *later]
