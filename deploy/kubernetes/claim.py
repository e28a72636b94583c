"""A volume claim that holds a split graph, so that each worker reads its own parts there."""

import os
import re
from pathlib import Path, PurePosixPath
from typing import NamedTuple

from matchcover.base.errors import InputError
from matchcover.base.text import quoted
from matchcover.deploy.commands import JOB_FOLDER

VARIABLE = "MATCHCOVER_CLAIM"
IDENTITY_VARIABLE = "MATCHCOVER_GRAPH_ID"  # In the coordinator's pod: the graph that is meant.


class VolumeClaim(NamedTuple):
    name: str
    folder: str  # Within the volume.

    def __str__(self) -> str:
        return f"{self.name}/{self.folder}".removesuffix("/.")


def chosen() -> VolumeClaim | None:
    if not (text := os.environ.get(VARIABLE)):
        return None
    name, _, rest = text.partition("/")
    folder = PurePosixPath(rest.lstrip("/"))
    is_name = re.fullmatch(r"[a-z0-9]([a-z0-9.-]{0,251}[a-z0-9])?", name)
    if not is_name or ".." in folder.parts or not text.isprintable():
        raise InputError(
            f"{VARIABLE} must be a volume claim's name, and then any folder within it, such as "
            f"graphs/roads; not {quoted(text)}"
        )
    return VolumeClaim(name, str(folder))


def check_mounted() -> None:
    """In the coordinator's pod. Another graph would be solved in full before anyone noticed."""
    if not (claim := chosen()):
        return
    from matchcover.graphs.split.manifest import read_manifest

    problem = f"{VARIABLE}={claim} doesn't hold this split graph"
    try:
        identity = read_manifest(Path(JOB_FOLDER, claim.folder)).identity
    except InputError as error:
        raise InputError(f"{problem}. With the claim at {JOB_FOLDER}: {error}") from None
    if identity != os.environ[IDENTITY_VARIABLE]:
        raise InputError(f"{problem}, but another; copy the folder there again")
