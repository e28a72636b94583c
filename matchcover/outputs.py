"""The files that a run writes. One that fails costs neither the others nor the result."""

import contextlib
import os
import tempfile
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import BinaryIO, NamedTuple

from matchcover.base import files
from matchcover.base.errors import InputError, MatchcoverError, RunError
from matchcover.base.parts.folders import SPLIT_RESULT
from matchcover.base.progress import Progress
from matchcover.graphs.formats.writing import covers
from matchcover.graphs.formats.writing.common import write_lines
from matchcover.graphs.source import GraphSource
from matchcover.graphs.split.graph import SplitGraph
from matchcover.jobs.options import Options
from matchcover.results import curve, folder, writer
from matchcover.results.result import Result

_PAGES = (".html", ".htm")
_LISTS = (".txt", ".text", ".tsv", ".tab", ".list", ".sol", ".xls", ".xlsx", ".parquet")
_DRAWINGS = (".png", ".svg", ".pdf", ".jpg")
_GRAPHS = (".gml", ".gexf", ".xml", ".dot", ".net", ".dimacs", ".graph", ".metis", ".mtx", ".edges")
_ARCHIVES = (".gz", ".bz2", ".xz", ".zst", ".zip")


class Outputs(NamedTuple):
    results: Sequence[Path]  # Each in the format that its extension names, or else JSON.
    report: Path | None
    title: str  # Of the report.
    trace: bool = False  # Whether a JSON result carries what the report is drawn from.

    @property
    def needs_names(self) -> bool:
        return not all(map(_is_shares, self._paths()))

    @property
    def takes_stdout(self) -> bool:
        """Whether one of them goes to standard output, where nothing else then may."""
        return any(map(files.is_stdout, self._paths()))

    def check_paths(self, inputs: Iterable[Path | None], prints_json: bool = False) -> None:
        """Raise `InputError` for what can be told before the graph is even read. `prints_json`
        says that the command itself needs standard output."""
        given = [path for path in inputs if path is not None]
        taken = {files.identity(path): "an input" for path in given}
        read_whole = {x.resolve() for x in given if x.is_dir() and not SplitGraph.recognised(x)}
        if prints_json + sum(map(files.is_stdout, self._paths())) > 1:
            raise InputError("only one output can go to standard output")
        for path in self._paths():
            is_folder = path in self.results and _is_shares(path)
            (SPLIT_RESULT.check_writable if is_folder else files.check_writable)(path)
            if str(path) != "-" and files.identity(path) in taken and not _is_special(path):
                raise InputError(f"cannot write {path}: it is also {taken[files.identity(path)]}")
            if str(path) != "-" and not read_whole.isdisjoint(path.resolve().parents):
                raise InputError(f"cannot write {path}: its folder is an input; write it elsewhere")
            taken[files.identity(path)] = "another output"

    def check_formats(self, graph: GraphSource, options: Options | None = None) -> None:
        for path in self.results:
            if options and (reason := _misfit(path, options)):
                raise InputError(f"cannot write {path}: {reason}")
        for path in filter(_is_cover, self.results):
            covers.check_cover_writable(graph, path.suffix.lower())

    def notices(self) -> list[str]:
        """For each name that promises what its file won't hold, what was probably meant."""
        found = [f"{path} will hold JSON; {hint}" for path in self.results if (hint := _hint(path))]
        if self.report and (_is_cover(self.report) or self.report.suffix.lower() == ".json"):
            found.append(f"{self.report} will hold a web page; for data, use --output")
        return found

    def write(self, result: Result, progress: Progress) -> None:
        """Write all that can be written, and then raise `RunError` for any that couldn't."""
        failures: dict[Path, Exception] = {}
        writers = [(path, self._write_result) for path in self.results]
        if self.report is not None:
            writers.append((self.report, self._write_report))
        # A pipe may keep us waiting for its reader, so files go first.
        for path, write in sorted(writers, key=lambda each: _may_wait(each[0])):
            progress.step(f"writing {files.describe(path)}")
            try:
                write(result, path)
            except Exception as error:
                failures[path] = error
        if not failures:
            return
        lines = [_complaint(path, error) for path, error in failures.items()]
        is_saved = any(path not in failures and not _is_cover(path) for path in self.results)
        is_unwanted = all(isinstance(error, BrokenPipeError) for error in failures.values())
        if not (is_saved or is_unwanted) and (spare := _rescue(result)):
            lines.append(f"the result is kept in {spare}")
        raise RunError("; ".join(lines)) from next(iter(failures.values()))

    def _paths(self) -> list[Path]:
        return [*self.results, *filter(None, [self.report])]

    def _write_result(self, result: Result, path: Path) -> None:
        if _is_shares(path):
            folder.write(result, path)
            return
        with files.replacing(path) as stream:
            if _is_curve(result) and path.suffix.lower() != ".json":
                write_lines(curve.csv_lines(result), stream)
            elif _is_cover(path):
                changes = result.changes
                changed = None if changes is None else {*changes.added, *changes.removed}
                graph, is_partial = result.graph, result.partial is not None
                covers.write_cover(graph, result.inside, stream, path.suffix, changed, is_partial)
            else:
                _write_json(result, stream, self.trace)

    def _write_report(self, result: Result, path: Path) -> None:
        from matchcover.report import write_report

        with files.replacing(path) as stream:
            write_report(result.graph.load_whole(), result, stream, self.title)


def _write_json(result: Result, stream: BinaryIO, trace: bool = False) -> None:
    if _is_curve(result):
        write_lines(curve.json_lines(result), stream)
    else:
        writer.write(result, stream, trace=trace)


def _is_curve(result: Result) -> bool:
    return bool(result.partial and result.partial.curve)


def _misfit(path: Path, options: Options) -> str | None:
    suffix = path.suffix.lower()
    if options.curve and suffix in (*_PAGES, *_DRAWINGS):
        return f"for the chart, use --report {path.with_suffix('.html')}"
    if options.curve and suffix not in ("", ".csv", ".txt", ".json"):
        return "a curve is written as .csv or .json"
    if options.is_partial and suffix == ".vc":
        return "a PACE solution would pass for a full cover; write .csv or .json"
    if _is_shares(path) and (options.is_partial or options.change_cost is not None):
        return "shares hold neither a partial cover nor a cost of change; write .json"
    return None


def _is_cover(path: Path) -> bool:
    return path.suffix.lower() in covers.COVER_SUFFIXES


def _is_shares(path: Path) -> bool:
    return path.suffix.lower() == ".parts"


def _may_wait(path: Path) -> bool:
    return files.is_stream(path) and not path.is_dir()


def _is_special(path: Path) -> bool:
    return path.exists() and not path.is_file()


def _hint(path: Path) -> str | None:
    suffix = path.suffix.lower()
    if suffix in _PAGES + _DRAWINGS:
        return f"for a page that draws the run, use --report {path.with_suffix('.html')}"
    if suffix in _LISTS:
        return f"for the cover alone, name it {path.with_suffix('.csv')} or {path.stem}.vc"
    if suffix in _GRAPHS:
        return f"for the graph with its cover marked, name it {path.with_suffix('.graphml')}"
    if suffix in _ARCHIVES:
        return "to compress it, pipe --output - through a compressor"
    return None


def _complaint(path: Path, error: Exception) -> str:
    if isinstance(error, RunError):
        return str(error)
    if isinstance(error, BrokenPipeError):
        reason = "its reader has gone"
    else:
        reason = str(error) if isinstance(error, MatchcoverError) else repr(error)
    return f"cannot write {files.describe(path)}: {reason}"


def _rescue(result: Result) -> Path | None:
    """Put the result in the temporary folder, which may be on another disk."""
    with contextlib.suppress(OSError):
        descriptor, name = tempfile.mkstemp(".json", "matchcover-result-")
        try:
            with os.fdopen(descriptor, "wb") as stream:
                _write_json(result, stream)
        except Exception:
            Path(name).unlink()
        else:
            return Path(name)
    return None
