"""Algorithms from a user's own file. A process runs only the files that it was itself given."""

import contextlib
import hashlib
import linecache
import os
import sys
from collections.abc import Iterator
from numbers import Real
from pathlib import Path
from types import ModuleType, TracebackType
from typing import NamedTuple

from matchcover.base.errors import InputError
from matchcover.base.text import printable
from matchcover.nodes.rules import Algorithm

_MAX_BYTES = 1 << 20  # Far more than an algorithm needs, so a larger file is a mistake.
_MODULE_PREFIX = "matchcover_plugin_"


class Plugin(NamedTuple):
    path: Path
    source: bytes
    digest: str  # SHA-256, in hex.
    algorithm: Algorithm

    @property
    def name(self) -> str:
        return self.path.name


loaded: dict[str, Plugin] = {}
"""By digest."""


def load(path: str | os.PathLike[str]) -> Plugin:
    """Run the file, as an import would. Raises `InputError` if it holds no algorithm."""
    file = Path(path).absolute()
    try:
        with file.open("rb") as stream:
            source = stream.read(_MAX_BYTES + 1)
    except OSError as error:
        raise InputError(f"cannot read the algorithm {path}: {error.strerror}") from None
    if len(source) > _MAX_BYTES or file.suffix != ".py":
        raise InputError(f"the algorithm {path} must be a .py file of at most 1 MiB")
    digest = hashlib.sha256(source).hexdigest()
    if digest not in loaded or loaded[digest].path != file:
        loaded[digest] = Plugin(file, source, digest, _algorithm_in(file, source, digest))
    return loaded[digest]


@contextlib.contextmanager
def blamed(plugin: Plugin | None) -> Iterator[None]:
    """Makes an `InputError` of whatever a plug-in's code raises before the run."""
    try:
        yield
    except Exception as error:
        if plugin is None or isinstance(error, InputError):
            raise
        raise InputError(f"the algorithm {plugin.name} failed: {explain(error)}") from None


def explain(error: BaseException) -> str:
    """An exception, and the last line of the user's own that it came through."""
    text = f"{type(error).__name__}: {error}".removesuffix(": ")
    trace: TracebackType | None = error.__traceback__
    where = ""
    while trace is not None:
        frame, number = trace.tb_frame, trace.tb_lineno
        if frame.f_globals.get("__name__", "").startswith(_MODULE_PREFIX):
            file = frame.f_code.co_filename
            linecache.checkcache(file)
            where = f"\n  {Path(file).name}, line {number}, in {frame.f_code.co_name}:"
            where += f"\n    {linecache.getline(file, number).strip()}"
        trace = trace.tb_next
    return printable(text[:500]) + where


def _algorithm_in(file: Path, source: bytes, digest: str) -> Algorithm:
    module = ModuleType(_MODULE_PREFIX + digest[:16])
    module.__file__ = str(file)
    sys.modules[module.__name__] = module  # Dataclasses look it up there.
    try:
        exec(compile(source, file, "exec", dont_inherit=True), vars(module))
    except SyntaxError as error:
        raise InputError(f"{file.name}, line {error.lineno}: {error.msg}") from None
    except (Exception, SystemExit) as error:
        raise InputError(f"cannot load the algorithm {file.name}: {explain(error)}") from None
    algorithm = vars(module).get("ALGORITHM")
    if not isinstance(algorithm, Algorithm) or not callable(algorithm.script):
        raise InputError(
            f"{file.name} holds no algorithm: end it with `ALGORITHM = Algorithm(script)`, "
            "taking Algorithm from matchcover.nodes.rules"
        )
    if algorithm.factor is not None and not (
        isinstance(algorithm.factor, Real) and 1 <= algorithm.factor < 1e300
    ):
        raise InputError(f"{file.name}: the factor must be a number, 1 or more")
    return algorithm
