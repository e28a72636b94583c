"""A counter-based generator: a draw is a pure function of (seed, vertex, round, draw).

Words have 62 bits, so sums of two fit a signed 64-bit integer, and a masked product is the same
whether it wrapped in machine code or grew in Python. The mixer has SplitMix64's shape, with its
constants cut to 62 bits.
"""

import hashlib

from matchcover.base.kernels import kernel

WORDS = 1 << 62
_MASK = WORDS - 1
_STRIDE = 0x1E3779B97F4A7C15


@kernel
def word(key: int, counter: int) -> int:
    """The `counter`-th uniform word under `key`. A word may serve as a key in its turn."""
    x = (key + ((counter + 1) * _STRIDE & _MASK)) & _MASK
    x = (x ^ (x >> 29)) * 0x3F58476D1CE4E5B9 & _MASK
    x = (x ^ (x >> 26)) * 0x14D049BB133111EB & _MASK
    return x ^ (x >> 30)


@kernel
def below(bound: int, key: int, draw: int) -> int:
    """An exactly uniform integer in [0, bound), for a bound of any size."""
    last = word(key, draw)
    while True:
        value, span = last, WORDS
        while span < bound:
            last = word(last, 0)
            value, span = value * WORDS + last, span * WORDS
        rest = value % bound
        if value - rest <= span - bound:  # Otherwise it fell in the last, incomplete stretch.
            return rest
        last = word(last, 0)


def name_key(name: str) -> int:
    """The word that stands for a vertex whose randomness comes from its name."""
    digest = hashlib.sha256(name.encode(errors="surrogatepass")).digest()
    return int.from_bytes(digest, "little") % WORDS
