"""Undoes compression, told by content and not by name, within limits."""

import contextlib
import importlib
import io
import re
import shutil
import tempfile
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import IO

from matchcover.base.errors import InputError

CODECS = {".gz": "gzip", ".bz2": "bz2", ".xz": "lzma"}
# Real graphs pack about 5 to 1, so these round limits stop only a decompression bomb.
BASE_BYTES = 64 << 20
MAX_RATIO = 100
MAX_BYTES = 64 << 30

_MODULES = {rb"\x1f\x8b": "gzip", rb"BZh[1-9](1AY&SY|\x17rE8P)": "bz2", rb"\xfd7zXZ\0": "lzma"}
_FOREIGN = {
    rb"\xd0\xcf\x11\xe0": "an old or an encrypted Office file; save it as .xlsx, with no password",
    rb"\x28\xb5\x2f\xfd": "packed with zstd; unpack it first",
    rb"(?s).{257}ustar(\0|  \0)": "a tar archive; unpack it and give the graph's own file",
}
CHUNK_BYTES = 1 << 20  # Read at a time. A round figure.


class LimitError(InputError):
    """A file is past a limit, so no other part of it is tried either."""


class Unpacker:
    """Unpacks one file. All that comes out of it, at any depth, counts against one limit."""

    def __init__(
        self, name: str, raw: IO[bytes], stack: contextlib.ExitStack, folder: Path | None
    ) -> None:
        self._name, self._stack, self._folder, self._spent = name, stack, folder, 0
        self.raw = raw
        if not raw.seekable() or raw.tell():
            self.raw = self.scratch()
            shutil.copyfileobj(raw, self.raw)
        self._size = self.raw.seek(0, io.SEEK_END)

    def scratch(self) -> IO[bytes]:
        """A temporary file, which lasts while the source is open."""
        folder = None if self._folder is None else str(self._folder)
        return self._stack.enter_context(tempfile.SpooledTemporaryFile(8 * CHUNK_BYTES, dir=folder))

    @contextlib.contextmanager
    def briefly(self) -> Iterator[None]:
        """Temporary files that are made in this block last only to its end."""
        outer = self._stack
        try:
            with contextlib.ExitStack() as self._stack:
                yield
        finally:
            self._stack = outer

    def spend(self, size: int, packed_size: int | None = None) -> None:
        """Count `size` unpacked bytes. `packed_size` is how much of the file is read, if known."""
        self._spent += size
        packed = min(self._size, packed_size or self._size)
        if self._spent > min(MAX_BYTES, BASE_BYTES + MAX_RATIO * packed):
            raise LimitError(
                f"{self._name}: its decompressed size is past the limit of {BASE_BYTES >> 20} MiB "
                f"plus {MAX_RATIO} times the packed size, or {MAX_BYTES >> 30} GiB in all; "
                "if you trust it, unpack it first, or save it as CSV"
            )

    def plain(self, name: str, stream: IO[bytes]) -> IO[bytes]:
        """The content of `stream`, which is itself unless it is compressed."""
        for magic, module in _MODULES.items():
            if re.match(magic, _start_of(stream)):
                stream = self._expand(name, stream, module)
                break
        for magic, what in _FOREIGN.items():
            if re.match(magic, _start_of(stream)):
                raise InputError(f"{name}: this is {what}")
        return stream

    def _expand(self, name: str, packed: IO[bytes], module: str) -> IO[bytes]:
        try:
            library = importlib.import_module(module)
        except ImportError:
            raise InputError(
                f"{name}: this Python has no {module} module; unpack the file"
            ) from None
        damage = (EOFError, OSError, zlib.error, getattr(library, "LZMAError", OSError))
        packed.seek(0)
        plain = self.scratch()
        with library.open(packed) as reader:
            while True:
                try:
                    chunk = reader.read(CHUNK_BYTES)
                except damage as error:
                    raise InputError(
                        f"{name}: the compressed data is truncated or damaged ({error}); "
                        "fetch the file again"
                    ) from None
                if not chunk:
                    return plain
                plain.write(chunk)
                self.spend(len(chunk), packed.tell() if packed is self.raw else None)


def without_codec(path: Path) -> Path:
    """'a.csv' for 'a.csv.gz'."""
    return path.with_suffix("") if path.suffix.lower() in CODECS else path


def _start_of(stream: IO[bytes]) -> bytes:
    stream.seek(0)
    return stream.read(512)
