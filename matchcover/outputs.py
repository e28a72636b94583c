"""The files that a run writes."""

from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import NamedTuple

from .coordinator import resultwriter
from .coordinator.files import check_writable, replacing
from .coordinator.formats import writers
from .coordinator.graph import Graph
from .coordinator.progress import Progress
from .coordinator.result import Result
from .nodes.errors import InputError


class Outputs(NamedTuple):
    results: Sequence[Path]  # Each in the format that its extension names, or else JSON.
    report: Path | None
    title: str  # Of the report.
    trace: bool = False  # Whether a JSON result carries what the report is drawn from.

    def check_paths(self, inputs: Iterable[Path | None]) -> None:
        """Raise `InputError` for what can be told before the graph is even read."""
        taken = {path.resolve(): "an input" for path in inputs if path is not None}
        for path in filter(None, [*self.results, self.report]):
            check_writable(path)
            if path.resolve() in taken and (path.is_file() or not path.exists()):
                raise InputError(f"cannot write {path}: it is also {taken[path.resolve()]}")
            taken[path.resolve()] = "another output"

    def check_formats(self, graph: Graph) -> None:
        for path in self.results:
            if path.suffix.lower() in writers.COVER_SUFFIXES:
                writers.check_cover_writable(graph, path.suffix.lower())

    def write(self, result: Result, progress: Progress) -> None:
        for path in self.results:
            progress.step(f"writing {path}")
            with replacing(path) as stream:
                if path.suffix.lower() in writers.COVER_SUFFIXES:
                    writers.write_cover(result.graph, result.inside, stream, path.suffix.lower())
                else:
                    resultwriter.write(result, stream, trace=self.trace)
        if self.report is not None:
            from .report import write_report

            progress.step(f"writing {self.report}")
            with replacing(self.report) as stream:
                write_report(result.graph, result, stream, self.title)
