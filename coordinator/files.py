"""Writes a file whole or not at all."""

import contextlib
import os
import secrets
import shutil
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO

from ..nodes.errors import InputError, RunError


def check_writable(path: Path) -> None:
    """Raise `InputError` now, rather than after a long run, if `path` can't be written."""
    if path.is_dir():
        raise InputError(f"cannot write {path}: it is a folder; give a file name")
    if path.exists() and not os.access(path, os.W_OK):
        raise InputError(f"cannot write {path}: it is read-only")
    if not _is_device(path):
        draft = _draft_for(path)
        try:
            draft.touch(exist_ok=False)
            draft.unlink()
        except OSError as error:
            raise InputError(f"cannot write {path}: {error.strerror}") from None


@contextlib.contextmanager
def replacing(path: Path) -> Iterator[BinaryIO]:
    """A stream whose content takes the place of `path` only if the block ends without error."""
    try:
        if _is_device(path):
            with path.open("wb") as stream:
                yield stream
            return
        draft = _draft_for(path)
        try:
            with draft.open("xb") as stream:
                yield stream
                stream.flush()
                os.fsync(stream.fileno())
            if path.exists():
                shutil.copymode(path, draft)
            draft.replace(path.resolve())
        finally:
            draft.unlink(missing_ok=True)
    except BrokenPipeError:
        raise
    except OSError as error:
        raise RunError(f"cannot write {path}: {error.strerror}") from None


def _is_device(path: Path) -> bool:
    """/dev/null or a pipe must be written to, not replaced."""
    return path.exists() and not path.is_file()


def _draft_for(path: Path) -> Path:
    return path.resolve().with_name(f".matchcover-{secrets.token_hex(6)}.tmp")
