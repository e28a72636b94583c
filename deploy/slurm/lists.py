"""Slurm's short ways to write lists."""

import itertools
import re
from collections.abc import Iterator


def numbers_in(ranges: str) -> Iterator[int]:
    """Such as '0-2,5'."""
    return map(int, _spelt_out(ranges))


def hosts_in(text: str) -> list[str]:
    """Such as 'login,rack[1-2]n[08-10,15]'."""
    hosts = []
    for name in re.findall(r"(?:[^,\[]|\[[^]]*\])+", text):
        pieces = re.split(r"\[([^]]*)\]", name)  # Every other one is a list of ranges.
        choices = [_spelt_out(piece) if at % 2 else [piece] for at, piece in enumerate(pieces)]
        hosts += ["".join(choice) for choice in itertools.product(*choices)]
    return hosts


def counts_in(text: str) -> list[int]:
    """Such as '4(x3),2', for three hosts with four tasks and one with two."""
    groups = re.findall(r"(\d+)(?:\(x(\d+)\))?", text)
    return [int(count) for count, times in groups for _ in range(int(times or 1))]


def _spelt_out(ranges: str) -> list[str]:
    return [
        str(number).zfill(len(first))
        for first, last in re.findall(r"(\d+)(?:-(\d+))?", ranges)
        for number in range(int(first), int(last or first) + 1)
    ]
