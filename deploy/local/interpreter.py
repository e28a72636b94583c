"""How to start another Python that finds the same matchcover as this one."""

import contextlib
import os
import sys
from pathlib import Path

from matchcover.base import errors

PYTHON = (sys.executable, "-P")


def import_path(first: str = "") -> str:
    """A value for PYTHONPATH: the folders in `first`, and then this process's own.

    The first entry of `sys.path` is often the caller's own folder, whose files must not shadow the
    modules that a node needs. So it goes last, unless that is where matchcover was found.
    """
    folders = []
    for entry in [*filter(None, first.split(os.pathsep)), *sys.path[1:], *sys.path[:1]]:
        with contextlib.suppress(TypeError, OSError):  # Not a path, or no working folder.
            folders.append(Path(entry).absolute())
    home = Path(errors.__file__).parents[2]
    if home != next((each for each in folders if os.access(each / "matchcover", os.R_OK)), None):
        folders.insert(0, home)
    return os.pathsep.join(map(str, folders))
