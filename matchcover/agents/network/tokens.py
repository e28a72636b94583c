"""An agent's tokens: one on each line of a file.

To released agents a whole file is one token, and it may be random bytes or a wrapped key. Such a
file must keep its meaning, and no piece of it that could be guessed may become a token.
"""

import re
from itertools import pairwise
from pathlib import Path

from matchcover.nodes.links import keys

MOST_LINES = 8  # A rotation needs two. Each costs a handshake when a connection is refused.
# A full line of base64 or xxd, which a short tail may follow. Our own tokens have 64 hex digits.
_FULL_LINE = re.compile(r"(?![0-9a-f]{64}$)[A-Za-z0-9+/]{60,}")
_SAFE_TAIL = 16  # Characters: 64 bits, even in hex.


def read_tokens(path: Path | None) -> list[bytes]:
    """The first is the one to prefer. `path` is as `keys.token_path` gives it."""
    whole = keys.read_token(path, whose="an agent's")
    lines = [
        line.decode(errors="surrogateescape").strip(" \t\ufeff") for line in whole.splitlines()
    ]
    lines = [line for line in lines if line and not line.startswith("#")]
    if whole.splitlines() == [whole] or not all(map(_could_be_token, lines)):
        return [whole]
    tokens = dict.fromkeys(
        line.encode()
        for above, line in pairwise(["", *lines])
        if len(line) >= _SAFE_TAIL or not _FULL_LINE.fullmatch(above)
    )
    return [*list(tokens)[:MOST_LINES], whole]


def _could_be_token(line: str) -> bool:
    """Not so random bytes, a bracket of JSON, or the frame of a PEM file."""
    return line.isprintable() and sum(map(str.isalnum, line)) >= 3 and not line.startswith("----")
