"""Undoes compression, told by content and not by name, within limits."""

import contextlib
import importlib
import re
import shutil
import tempfile
import zlib
from typing import IO

from ...nodes.errors import InputError

CODECS = {".gz": "gzip", ".bz2": "bz2", ".xz": "lzma"}
# Real graphs pack about 5 to 1. A bomb passes this allowance in its first second.
FREE_BYTES = 64 << 20
MAX_RATIO = 100
MAX_BYTES = 64 << 30

_MODULES = {rb"\x1f\x8b": "gzip", rb"BZh[1-9](1AY&SY|\x17rE8P)": "bz2", rb"\xfd7zXZ\0": "lzma"}
_FOREIGN = {
    rb"PK\x03\x04": "a zip archive or a workbook; unpack it, or save the sheet as CSV",
    rb"\x28\xb5\x2f\xfd": "packed with zstd; unpack it first",
    rb"(?s).{257}ustar(\0|  \0)": "a tar archive; unpack it and give the graph's own file",
}
_CHUNK_BYTES = 1 << 20


def unpacked(name: str, raw: IO[bytes], stack: contextlib.ExitStack) -> IO[bytes]:
    """The plain content of `raw` as a seekable stream, which lasts as long as `stack`."""
    stream = raw
    if not raw.seekable() or raw.tell():
        stream = _scratch(stack)
        shutil.copyfileobj(raw, stream)
    for magic, module in _MODULES.items():
        if re.match(magic, _start_of(stream)):
            stream = _expand(name, stream, module, _scratch(stack))
            break
    for magic, what in _FOREIGN.items():
        if re.match(magic, _start_of(stream)):
            raise InputError(f"{name}: this is {what}")
    return stream


def _scratch(stack: contextlib.ExitStack) -> IO[bytes]:
    return stack.enter_context(tempfile.SpooledTemporaryFile(max_size=8 * _CHUNK_BYTES))


def _start_of(stream: IO[bytes]) -> bytes:
    stream.seek(0)
    return stream.read(512)


def _expand(name: str, packed: IO[bytes], module: str, plain: IO[bytes]) -> IO[bytes]:
    try:
        library = importlib.import_module(module)
    except ImportError:
        raise InputError(f"{name}: this Python has no {module} module; unpack the file") from None
    damage = (EOFError, OSError, zlib.error, getattr(library, "LZMAError", OSError))
    packed.seek(0)
    with library.open(packed) as reader:
        while True:
            try:
                chunk = reader.read(_CHUNK_BYTES)
            except damage as error:
                raise InputError(
                    f"{name}: the compressed data is truncated or damaged ({error}); "
                    "fetch the file again"
                ) from None
            if not chunk:
                return plain
            plain.write(chunk)
            if plain.tell() > min(MAX_BYTES, FREE_BYTES + MAX_RATIO * packed.tell()):
                raise InputError(
                    f"{name}: its decompressed size is past the limit of {FREE_BYTES >> 20} MiB "
                    f"plus {MAX_RATIO} times the packed size, or {MAX_BYTES >> 30} GiB in all; "
                    "if you trust it, unpack it first"
                )
