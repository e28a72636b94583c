"""Unpacks the job's zip as it arrives, so that a pod never holds the graph twice.

`zipfile` starts from the index at a zip's end. But in one that was written to a file, as ours are,
each member's own header has its size and its checksum too.
"""

import io
import os
import struct
import zipfile
from pathlib import Path
from typing import IO

_MEMBER_MARK, _INDEX_MARK = b"PK\3\4", b"PK\1\2"
_HEADER = struct.Struct("<4s4xH4xIIIHH")
_LARGE_SIZES = struct.Struct("<4xQQ")  # The extra field of ZIP64.
_CHUNK_BYTES = 1 << 20


def unpack(stream: IO[bytes], size: int, root: Path) -> None:
    """Reads just `size` bytes. Raises `EOFError` or `BadZipFile` if they are too few or damaged."""

    def take(count: int) -> bytes:
        if len(data := stream.read(count)) < count:
            raise EOFError
        return data

    size -= 4
    while (mark := take(4)) == _MEMBER_MARK:
        info = zipfile.ZipInfo()
        _, info.compress_type, info.CRC, *sizes, name_size, extra_size = _HEADER.unpack(
            mark + take(_HEADER.size - 4)
        )
        name, extra = take(name_size).decode(), take(extra_size)
        info.file_size, info.compress_size = _LARGE_SIZES.unpack(extra) if extra else sizes[::-1]
        _write(zipfile.ZipExtFile(stream, "r", info), root / name)
        size -= _HEADER.size + name_size + extra_size + info.compress_size
    if mark != _INDEX_MARK:
        raise zipfile.BadZipFile
    take(size)


def _write(member: io.BufferedIOBase, path: Path) -> None:
    # Not truncated. An attempt that stalled may wake beside the next, and write the same bytes.
    path.parent.mkdir(parents=True, exist_ok=True)
    with os.fdopen(os.open(path, os.O_WRONLY | os.O_CREAT, 0o666), "wb") as file:
        while chunk := member.read(_CHUNK_BYTES):
            file.write(chunk)
