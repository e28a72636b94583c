"""The syntax of a proof's log."""

import re
from collections.abc import Iterator
from typing import Any

from matchcover.certificate.proof_graph import require

KINDS = {
    "d": "dominance",
    "t": "twins",
    "s": "struction",
    "c": "component",
    "b": "branch",
    "e": "end",
    "x": "search",
}
MOST_DIGITS = 600  # Thrice the widest weight, and within any limit that Python puts on `int`.
CHUNK = 1 << 16  # Characters split at a time, so that a long log is never held twice.

_N = f"(?: [0-9]{{1,{MOST_DIGITS}}}+)"
# Every repeat is possessive, so matching takes linear time and no memory.
_STEPS = re.compile(
    f"(?:[dt]{_N}{_N};|[se]{_N}(?:,{_N}++)*+;|b{_N};|c{_N}*+;|x{_N}(?:{_N}|,)*+;)*+"
)
_SEARCH = re.compile("x ([0-9]+)(.*)")


def count_numbers(log: str, piece: str) -> int:
    """Checks the syntax too, so that nothing but numbers in steps can earn an allowance."""
    end = match.end() if (match := _STEPS.match(log)) else 0
    require(end == len(log), f"{piece}, step {log.count(';', 0, end) + 1} is malformed")
    return log.count(" ")


def steps(log: str) -> Iterator[tuple[str, list[Any]]]:
    """The letter and the groups of each step of a well-formed log. In the place of its groups, a
    search has its target and the bytes of its cases."""
    start = 0
    while start < len(log):
        end = log.find(";", min(start + CHUNK, len(log) - 1))
        for step in log[start:end].split(";"):
            if search := step[0] == "x" and _SEARCH.match(step):
                yield "x", [int(search[1]), search[2].encode()]
                continue
            groups = []
            for group in step[1:].split(","):
                groups.append([*map(int, group.split())])
            yield step[0], groups
        start = end + 1
