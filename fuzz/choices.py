"""Reads the fuzzer's bytes as choices, and damages nested values by them.

Damage to a parsed value keeps its syntax whole, so it reaches the checks behind the parser.
"""

import contextlib
from decimal import Decimal

NUMBERS = [0, 1, -1, 2, 3, 7, 255, 256, 10**6, 2**31 - 1, 2**31, 2**32, 2**62, 2**63, 2**64 - 1]
NUMBERS += [-(2**31) - 1, -(2**70), 2**127, 2**300, 10**400, 10**2400]
TEXTS = ["", "0", "1", "gkp", "kvy", "matching", "exact", "a.py", "..", "/", "{}", "{0.a}", "\0"]
TEXTS += ["\x1b[2J", "\N{SUPERSCRIPT TWO}", "x" * 5000]
ANYTHING = [*NUMBERS, *TEXTS, None, True, False, 0.5, 1e300, float("nan"), float("inf")]
ANYTHING += [[], [[]], [0], [0, 0], ["0", "1"], [["0", "1"]], {}, {"a": 1}]
IN_JSON = [*ANYTHING, "\ud800", 10**4299, *map(Decimal, ["1e-1399", "1e1399", "-0.0", "1e99999"])]
IN_MSGPACK = [*ANYTHING, b"", b"\0", b"\xff" * 9, b"\xff" * 2000]


class Choices:
    """Once the bytes run out, every choice is the first."""

    def __init__(self, data):
        self._data, self._at = data, 0

    def __bool__(self):
        return self._at < len(self._data)

    def take(self, count):
        self._at += count
        return self._data[self._at - count : self._at]

    def rest(self):
        return self.take(len(self._data))

    def below(self, count):
        return int.from_bytes(self.take(1 if count <= 256 else 2), "little") % max(count, 1)

    def pick(self, items):
        return items[self.below(len(items))]

    def rarely(self, one_in=4):
        return self.below(one_in) == one_in - 1


def damaged(value, choices, odd, keys=()):
    """A copy with one change, at any depth. `keys` are those that an object may gain."""
    if isinstance(value, dict | list) and value and not choices.rarely(16):
        copy = value.copy()
        places = list(value) if isinstance(value, dict) else range(len(value))
        place, other = choices.pick(places), choices.pick
        match choices.below(16):
            case 15:
                del copy[place]
            case 14:
                copy[place] = value[other(places)]
            case 13 if isinstance(value, list):
                copy.insert(place, value[other(places)])
            case 13 | 12 if keys and isinstance(value, dict):
                copy[other(keys)] = other(odd)
            case _:
                copy[place] = damaged(value[place], choices, odd, keys)
        return copy
    if choices.rarely(3):
        return choices.pick(odd)
    if isinstance(value, bool):
        return not value
    if isinstance(value, int | Decimal):
        return choices.pick([value + 1, value - 1, value + 4, value - 8, value * 2, *NUMBERS])
    if isinstance(value, bytes):
        return _damaged_inside(value, choices, odd)
    if isinstance(value, str):
        return spliced(value.encode(errors="replace"), choices).decode(errors="replace")
    return choices.pick(odd)


def _damaged_inside(data, choices, odd):
    """A field of bytes may itself be msgpack."""
    from matchcover.base.errors import PeerError
    from matchcover.nodes import wire

    with contextlib.suppress(PeerError):
        if isinstance(inner := wire.loads(data), list) and odd is IN_MSGPACK:
            return wire.dumps(damaged(inner, choices, odd))
    return spliced(data, choices)


def spliced(data, choices):
    at = choices.below(len(data) + 1)
    removed, added = choices.pick([(1, 1), (1, 1), (1, 0), (0, 1), (4, 4), (len(data), 0)])
    return data[:at] + choices.take(added) + data[at + removed :]
