"""Tells a file's encoding: from its byte-order mark or declaration, or else from its bytes."""

import codecs
import re
from itertools import islice
from typing import IO

from matchcover.graphs.formats.files.unpacking import CHUNK_BYTES

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32-le",
    codecs.BOM_UTF32_BE: "utf-32-be",
    codecs.BOM_UTF16_LE: "utf-16-le",
    codecs.BOM_UTF16_BE: "utf-16-be",
    codecs.BOM_UTF8: "utf-8",
}
_DECLARATION = re.compile(rb"""\s*<\?xml[^>]*encoding\s*=\s*["']([\w.-]+)""")


def choose_encoding(stream: IO[bytes], asked: str | None) -> tuple[str, str | None]:
    """The codec to use, and its name again if it is a guess that the user should hear of."""
    stream.seek(0)
    start = stream.read(1024)
    for mark, encoding in _MARKS.items():
        if start.startswith(mark):
            return encoding, None
    if asked:
        return asked, None
    # Without a mark, UTF-16 shows as zero bytes at every other position.
    for parity, encoding in enumerate(("utf-16-be", "utf-16-le")):
        if start[parity::2].count(0) > len(start) // 8 + 4 * start[1 - parity :: 2].count(0):
            return encoding, None
    if _is_utf8(stream):
        return "utf-8", None
    if (declared := _DECLARATION.match(start)) and _is_legacy(declared[1].decode()):
        return declared[1].decode(), None
    stream.seek(0)
    lines = list(islice((line for line in stream if not line.isascii()), 1000))
    if any(_decodes(line, "utf-8") for line in lines):
        # Under one code page, a name spelt in both encodings would become two vertices.
        return "utf-8", None
    # A wrong one-byte code page misspells names, but keeps distinct names distinct.
    guess = "windows-1252" if _decodes(b"".join(lines), "windows-1252") else "latin-1"
    return guess, guess


def _is_utf8(stream: IO[bytes]) -> bool:
    decoder = codecs.getincrementaldecoder("utf-8")()
    stream.seek(0)
    try:
        while chunk := stream.read(CHUNK_BYTES):
            if not chunk.isascii() or decoder.getstate()[0]:
                decoder.decode(chunk)
        decoder.decode(b"", True)
    except UnicodeError:
        return False
    return True


def _is_legacy(encoding: str) -> bool:
    try:
        return b"<?xml".decode(encoding) == "<?xml" and not encoding.lower().startswith("utf")
    except (LookupError, ValueError):
        return False


def _decodes(data: bytes, encoding: str) -> bool:
    try:
        data.decode(encoding)
    except UnicodeError:
        return False
    return True
