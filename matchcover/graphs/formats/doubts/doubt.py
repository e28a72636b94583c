"""A reason to think that a graph is not the one that was meant."""

from enum import IntEnum
from typing import NamedTuple


class Gravity(IntEnum):
    MILD = 1  # A warning.
    GRAVE = 2  # A refusal, unless the user has vouched for the input.
    FATAL = 3


class Doubt(NamedTuple):
    text: str  # The cause, and after a semicolon what settles it.
    gravity: Gravity = Gravity.MILD
    name: str = ""  # The first line that holds it is the place.


def grave_if(condition: object) -> Gravity:
    return Gravity.GRAVE if condition else Gravity.MILD
