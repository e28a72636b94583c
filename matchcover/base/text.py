"""Words for people, from names that may hold anything."""

from collections.abc import Iterable
from itertools import islice

_LONGEST_NAME = 60


def printable(text: str) -> str:
    """`text` with control characters spelt out, so that it can't drive a terminal."""
    if text.isprintable():
        return text
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in text)


def quoted(name: str) -> str:
    """A name as it stands in a message: printable, in quotes, and cut short if it is long."""
    return f"'{printable(name[:_LONGEST_NAME])}{'...' * (len(name) > _LONGEST_NAME)}'"


def counted(count: int, one: str, many: str = "") -> str:
    """'1 vertex', '2,000 vertices'."""
    return f"{count:,} {one if count == 1 else many or one + 's'}"


def some(items: Iterable[str], count: int, shown: int = 5) -> str:
    """The first few of `count` items, and how many more there are."""
    listed = ", ".join(islice(items, shown))
    return listed if count <= shown else f"{listed} and {count - shown:,} more"
