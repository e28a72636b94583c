"""The syntax of a proof's log."""

import re
from collections.abc import Iterator

from matchcover.certificate.proof_graph import require

MOST_DIGITS = 600  # Thrice the widest weight, and within any limit that Python puts on `int`.
CHUNK = 1 << 16  # Characters split at a time, so that a long log is never held twice.

_N = f"(?: [0-9]{{1,{MOST_DIGITS}}}+)"
# Every repeat is possessive, so matching takes linear time and no memory.
_STEPS = re.compile(f"(?:[dt]{_N}{_N};|[se]{_N}(?:,{_N}++)*+;|b{_N};|c{_N}*+;)*+")


def count_numbers(log: str) -> int:
    """Checks the syntax too, so that nothing but numbers in steps can earn an allowance."""
    end = match.end() if (match := _STEPS.match(log)) else 0
    require(end == len(log), f"step {log.count(';', 0, end) + 1} is malformed")
    return log.count(" ")


def split(log: str) -> Iterator[str]:
    """The steps of a well-formed log, without their semicolons."""
    start = 0
    while start < len(log):
        end = log.find(";", min(start + CHUNK, len(log) - 1))
        yield from log[start:end].split(";")
        start = end + 1


def groups(step: str) -> list[list[int]]:
    return [[*map(int, group.split())] for group in step[1:].split(",")]
