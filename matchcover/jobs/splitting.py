"""Moves a large job's graph into temporary parts, so that its workers lay it out and check it."""

import contextlib
import tempfile
from collections.abc import Iterator
from pathlib import Path

from matchcover.base import speedups
from matchcover.base.errors import MatchcoverError
from matchcover.base.progress import Progress
from matchcover.graphs.split.graph import SplitGraph
from matchcover.graphs.split.manifest import MAX_PARTS
from matchcover.graphs.split.writing import split_graph
from matchcover.jobs.job import Job

SIZE_WORTH_SPLITTING = 1 << 26  # Vertices and edge ends. Below it, the coordinator is as quick.
_PARTS_EACH = 8  # A worker checks a part at a time, and small ones need less fresh memory.


@contextlib.contextmanager
def split_if_quicker(job: Job, progress: Progress) -> Iterator[None]:
    """For workers on this machine. The parts last until the `with` ends: outputs read them."""
    with contextlib.ExitStack() as stack:
        if _is_quicker(job):
            try:
                folder = Path(stack.enter_context(tempfile.TemporaryDirectory("", "matchcover-")))
                parts = min(_PARTS_EACH * job.nodes, MAX_PARTS)
                split_graph(job.graph.load_whole(), folder, parts, progress)
                job.use_parts(SplitGraph(folder))
            except (OSError, MatchcoverError) as error:
                speedups.tell(
                    f"the graph stays in memory, which is slower: {error}; "
                    "set TMPDIR to a folder with room for it"
                )
        yield


def _is_quicker(job: Job) -> bool:
    graph = job.graph
    if graph.size < SIZE_WORTH_SPLITTING or job.from_parts or not 1 < job.nodes <= MAX_PARTS:
        return False
    # Parts keep no positions, and a search's answer mustn't depend on whether they fit the disk.
    if job.whole_graph_option or graph.positions or job.refinement.searches_blocks:
        return False
    if not speedups.usable(*speedups.ARROW):
        return False
    import numpy

    owner = numpy.asarray(job.owner)
    return bool((owner[:-1] <= owner[1:]).all())  # Parts can't follow a better order.
