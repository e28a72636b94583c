"""Writes a file whole or not at all, and a pipe, a device or `-` as the bytes come."""

import contextlib
import errno
import os
import re
import secrets
import shutil
import stat
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO, cast

from matchcover.base.errors import InputError, RunError

_DESCRIPTORS = {"-": 1, "/dev/stdout": 1, "/dev/stderr": 2}
_SPOOL_BYTES = 64 << 20
_UNSUPPORTED = (errno.EINVAL, errno.ENOTSUP, errno.ENOSYS)


def is_stdout(path: Path) -> bool:
    return _descriptor(path) == 1


def is_stream(path: Path) -> bool:
    """Whether `path` is written to rather than replaced: a pipe, a device or a descriptor."""
    found = _stat(path)
    return _descriptor(path) is not None or (found is not None and not stat.S_ISREG(found.st_mode))


def identity(path: Path) -> object:
    """Equal for any two names of one file, even of one that is yet to be made."""
    found = _stat(path)
    return os.path.realpath(path) if found is None else (found.st_dev, found.st_ino)


def describe(path: Path) -> str:
    return "standard output" if str(path) == "-" else str(path)


def check_writable(path: Path) -> None:
    """Raise `InputError` now, rather than after a long run, if `path` can't be written."""
    try:
        objection = _objection(path)
    except OSError as error:
        objection = error.strerror
    if objection:
        raise InputError(f"cannot write {describe(path)}: {objection}")


@contextlib.contextmanager
def replacing(path: Path) -> Iterator[BinaryIO]:
    """A stream whose content takes the place of `path` only if the block ends without error."""
    try:
        with _open_stream(path) if is_stream(path) else _drafting(path) as stream:
            yield stream
    except BrokenPipeError:
        raise
    except OSError as error:
        raise RunError(f"cannot write {describe(path)}: {error.strerror or error}") from None


def _stat(path: Path) -> os.stat_result | None:
    try:
        return path.stat()
    except OSError:
        return None


def _descriptor(path: Path) -> int | None:
    """The open descriptor that `path` stands for. Opening it anew would undo a shell's `>>`."""
    if numbered := re.fullmatch(r"/(?:dev|proc/self)/fd/([0-9]{1,9})", str(path)):
        named = int(numbered[1])
    else:
        named = _DESCRIPTORS.get(str(path), -1)
    found = _stat(path)
    if named != 2 and found is not None and not stat.S_ISCHR(found.st_mode):
        with contextlib.suppress(OSError):
            if os.path.samestat(found, os.fstat(1)):
                return 1
    return None if named < 0 else named


def _objection(path: Path) -> str | None:
    if (descriptor := _descriptor(path)) is not None:
        if descriptor == 1 and sys.__stdout__ is None:
            return "it is closed"
        if sys.platform != "win32":
            import fcntl

            if fcntl.fcntl(descriptor, fcntl.F_GETFL) & os.O_ACCMODE == os.O_RDONLY:
                return "it isn't open for writing"
        return None
    try:
        mode = path.stat().st_mode
    except FileNotFoundError:
        draft = _draft_for(path)
        draft.touch(exist_ok=False)
        draft.unlink()
        return None
    if stat.S_ISDIR(mode):
        return "it is a folder; give a file name"
    if stat.S_ISSOCK(mode):
        return "it is a socket"
    return None if os.access(path, os.W_OK) else "it is read-only"


def _open_stream(path: Path) -> BinaryIO:
    if (descriptor := _descriptor(path)) is None:
        return path.open("wb")
    with contextlib.suppress(AttributeError, OSError, ValueError):
        sys.stdout.flush()  # What the caller has printed comes first.
    return open(descriptor, "wb", closefd=False)


@contextlib.contextmanager
def _drafting(path: Path) -> Iterator[BinaryIO]:
    draft = _draft_for(path)
    try:
        stream = draft.open("x+b")
    except OSError:
        if not path.exists():
            raise
        with tempfile.SpooledTemporaryFile(_SPOOL_BYTES) as spool:  # The folder takes no new file.
            yield cast(BinaryIO, spool)
            _overwrite(path, cast(BinaryIO, spool))
        return
    try:
        with stream:
            with contextlib.suppress(OSError):  # There may be no file yet, or no modes on its disk.
                shutil.copymode(path, draft)
            yield stream
            _sync(stream)
        try:
            draft.replace(os.path.realpath(path))
        except OSError:  # The file is mounted into a container, or is another's in a sticky folder.
            with draft.open("rb") as content:
                _overwrite(path, content)
    finally:
        draft.unlink(missing_ok=True)


def _overwrite(path: Path, content: BinaryIO) -> None:
    size = content.seek(0, os.SEEK_END)
    content.seek(0)
    with os.fdopen(os.open(path, os.O_WRONLY | getattr(os, "O_BINARY", 0)), "wb") as stream:
        old_size = os.fstat(stream.fileno()).st_size
        if size > old_size and hasattr(os, "posix_fallocate"):
            try:  # Learn of a full disk while the old content still stands.
                os.posix_fallocate(stream.fileno(), old_size, size - old_size)
            except OSError as error:
                stream.truncate(old_size)
                if error.errno not in _UNSUPPORTED:
                    raise
        shutil.copyfileobj(content, stream)
        stream.truncate()
        _sync(stream)


def _sync(stream: BinaryIO) -> None:
    stream.flush()
    try:
        os.fsync(stream.fileno())
    except OSError as error:
        if error.errno not in _UNSUPPORTED:
            raise


def _draft_for(path: Path) -> Path:
    return Path(os.path.realpath(path)).with_name(f".matchcover-{secrets.token_hex(6)}.tmp")
