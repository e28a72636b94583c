"""Runs trials on all cores, each in a forked process that compiles whatever it calls."""

import json
import multiprocessing
import os
import signal
import sys
import tempfile
from collections.abc import Iterable
from contextlib import redirect_stderr, redirect_stdout
from multiprocessing.connection import wait
from multiprocessing.process import BaseProcess
from pathlib import Path

from matchcover.base import kernels
from matchcover.base.errors import MatchcoverError, RunError
from matchcover.base.limits import usable_cores
from matchcover.cli.warming.trials import Trial, pretend_large

_STOPS = (signal.SIGINT, signal.SIGTERM)
_FOUND = "found.json"


def run(trials: Iterable[Trial]) -> dict[str, str]:
    """Returns the cache's files that the trials used, each with its kernel's full name. However
    this ends, no process or scratch file is left."""
    waiting, running = list(trials), dict[object, BaseProcess]()
    with tempfile.TemporaryDirectory(prefix="matchcover-") as scratch:
        try:
            while waiting or running:
                if waiting and len(running) < usable_cores():
                    _start(waiting.pop(0), tempfile.mkdtemp(dir=scratch), running)
                    continue
                ended = running[sentinel := wait([each.sentinel for each in running.values()])[0]]
                ended.join()
                del running[sentinel]
                if ended.exitcode:
                    raise RunError(f"a trial run failed, with exit code {ended.exitcode}")
        finally:
            for process in running.values():
                process.kill()
            for process in running.values():
                process.join()
        found = (json.loads(path.read_bytes()) for path in Path(scratch).glob(f"*/{_FOUND}"))
        return {file: kernel for each in found for file, kernel in each.items()}


def _start(trial: Trial, folder: str, running: dict[object, BaseProcess]) -> None:
    """Signals wait until the child is on record. In the child they stay blocked: we end it."""
    process = multiprocessing.get_context("fork").Process(target=_try, args=(trial, folder))
    before = signal.pthread_sigmask(signal.SIG_BLOCK, _STOPS)
    try:
        process.start()
        running[process.sentinel] = process
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


def _try(trial: Trial, folder: str) -> None:
    from matchcover.base.compiler import cache

    os.environ[cache.FOLDER_VARIABLE] = str(cache.folder().absolute())
    if os.environ.get(kernels.MODE_VARIABLE) != "checked":
        os.environ[kernels.MODE_VARIABLE] = "eagerly"
    os.chdir(folder)
    tempfile.tempdir = folder
    try:
        with Path(os.devnull).open("w") as void, redirect_stdout(void), redirect_stderr(void):
            pretend_large()
            trial()
        found: dict[str, str] = {}
        for function, form in kernels._forms.items():
            if form.failure:
                raise RunError(f"cannot compile {form.failure}")
            found |= dict.fromkeys(form.files, f"{function.__module__}:{function.__name__}")
        Path(_FOUND).write_text(json.dumps(found))
    except (MatchcoverError, OSError) as error:
        sys.exit(str(error))
