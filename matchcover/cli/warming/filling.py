"""Fills the cache, and leaves in it a list of the files, by which to tell that it is still full."""

import hashlib
import os
import sys
import tempfile
from collections.abc import Collection
from pathlib import Path

from matchcover.base import kernels, speedups
from matchcover.base.compiler import cache
from matchcover.base.errors import InputError, RunError
from matchcover.base.limits import usable_cores
from matchcover.base.progress import Progress
from matchcover.base.text import counted, printable


def fill(progress: Progress) -> str:
    """Returns a line that says where the cache is, and what it holds."""
    if listed := cache.read(name := _name_of_list()):
        files = listed.data.decode().split()
        # Short runs on float64 weights use the files only if the cache's tally says that they may.
        if all(map(cache.read, files)) and kernels.invest(0, counts_earlier_runs=True):
            return f"The cache was full already: {_contents(files)}"
    _check_writable()
    from matchcover.cli.warming import pool, trials

    progress.notice(f"compiling by trial runs, on {counted(usable_cores(), 'core')}")
    try:
        files = sorted(pool.run(trials.trials()))
    except OSError as error:
        raise RunError(f"cannot make the trial runs: {speedups.reason(error)}") from None
    with speedups.listening(lambda text: None):
        cache.write(name, cache.ObjectCode("", " ".join(files).encode()))
    if not all(map(cache.read, [name, *files])):
        raise RunError(f"cannot write all of the cache to {cache.folder()}; is its disk full?")
    return f"Filled the cache: {_contents(files)}"


def _name_of_list() -> str:
    """A digest of all that decides which files the trials use."""
    digest = hashlib.sha256()
    for folder, subfolders, names in os.walk(Path(kernels.__file__).parents[1], followlinks=True):
        subfolders.sort()
        for name in sorted(name for name in names if name.endswith(".py") and name[0] != "."):
            digest.update(Path(folder, name).read_bytes())
    libraries = [speedups.installed(name) for name in ("numpy", "pyarrow")]
    is_checked = os.environ.get(kernels.MODE_VARIABLE) == "checked"
    return cache.name_for(digest.digest(), sys.version, libraries, is_checked)


def _check_writable() -> None:
    where = "the cache"
    try:
        where += f" to {cache.folder()}"
        cache.folder().mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=cache.folder()).close()
    except (OSError, RuntimeError) as error:
        raise InputError(
            f"cannot write {where}: {speedups.reason(error)}; "
            f"set {cache.FOLDER_VARIABLE} to a folder that can be written"
        ) from None


def _contents(files: Collection[str]) -> str:
    size = sum((cache.folder() / file).stat().st_size for file in files)
    return printable(f"{counted(len(files), 'kernel')}, {size // 1000:,} kB, in {cache.folder()}")
