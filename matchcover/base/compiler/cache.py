"""Object code on disk, a file for each kernel and signature. Trouble here costs only time.

A file's name is a digest of all that went into the code, this compiler included. So no file is ever
out of date, and any may be deleted at any moment.
"""

import contextlib
import functools
import hashlib
import os
import sys
from pathlib import Path
from typing import NamedTuple

from matchcover.base import speedups

FOLDER_VARIABLE = "MATCHCOVER_CACHE_DIR"
_DIGEST_BYTES = 32


class ObjectCode(NamedTuple):
    returns: str  # As in `Program`.
    data: bytes


def folder() -> Path:
    """Raises `RuntimeError` if it would be in the home folder, and there is none."""
    if named := os.environ.get(FOLDER_VARIABLE):
        return Path(named)
    # Earlier releases were told the place by NUMBA_CACHE_DIR.
    parent = os.environ.get("NUMBA_CACHE_DIR") or os.environ.get("XDG_CACHE_HOME")
    return Path(parent or Path.home() / ".cache", "matchcover")


def name_for(*ingredients: object) -> str:
    return hashlib.sha256(_compiler() + repr(ingredients).encode()).hexdigest()[:32] + ".kernel"


def read(name: str) -> ObjectCode | None:
    """None if the file is missing or damaged."""
    try:
        content = (folder() / name).read_bytes()
    except (OSError, RuntimeError):
        return None
    digest, rest = content[:_DIGEST_BYTES], content[_DIGEST_BYTES:]
    returns, _, data = rest.partition(b"\n")
    return ObjectCode(returns.decode(), data) if digest == _digest(name, rest) else None


def write(name: str, code: ObjectCode) -> None:
    rest = code.returns.encode() + b"\n" + code.data
    try:
        folder().mkdir(parents=True, exist_ok=True)
        draft = folder() / f"{os.urandom(8).hex()}.tmp"
        try:
            draft.write_bytes(_digest(name, rest) + rest)
            draft.replace(folder() / name)
        finally:
            with contextlib.suppress(OSError):
                draft.unlink()
    except (OSError, RuntimeError) as error:
        speedups.tell(
            f"compiling on every run, as the code can't be cached: {speedups.reason(error)}; "
            f"set {FOLDER_VARIABLE} to a folder that can be written"
        )


def tally() -> int:
    """A count that all runs share. It is a file's length, so that adding to it needs no lock."""
    try:
        return (folder() / "tally").stat().st_size
    except (OSError, RuntimeError):
        return 0


def add_to_tally(count: int) -> None:
    with contextlib.suppress(OSError, RuntimeError):
        folder().mkdir(parents=True, exist_ok=True)
        with (folder() / "tally").open("ab") as file:
            file.write(bytes(count))


def _digest(name: str, content: bytes) -> bytes:
    return hashlib.sha256(name.encode() + content).digest()


@functools.cache
def _compiler() -> bytes:
    digest = hashlib.sha256(f"{sys.platform} {os.uname().machine}".encode())
    for file in sorted(Path(__file__).parent.glob("*.py")):
        digest.update(file.read_bytes())
    return digest.digest()
