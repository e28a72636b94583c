"""Tables of options. A table is a dataclass, and an option is a field made by `option`.

The command line's flags, the keywords of the Python interface and the job file all come from the
tables `jobs.options.Options` and `graphs.read_options.ReadOptions`. Every command imports both as
it starts, so they import what their checks need only when those run.
"""

import dataclasses
from collections.abc import Callable
from typing import Any, NamedTuple


class Option(NamedTuple):
    """One entry of a table. `entries_of` fills in what the field itself says."""

    type: Any  # On the command line: int, float, str, bool, Path or list[str].
    metavar: str
    help: str
    # Takes what a user gave and the option's name in words. Returns the field's value, which it
    # must accept too, or raises `InputError`.
    parse: Callable[[Any, str], Any] | None = None
    lists_vertices: bool = False  # Then it can be read only once the graph has been.
    keyword: str = ""  # In Python and in a job file. By default, the field's name less its unit.
    flag: str = ""  # By default, the keyword with hyphens.
    field: str = ""
    default: Any = None


def option(*entry: Any, default: Any = None, **more: Any) -> Any:
    """A field of a table. It takes the fields of `Option`, up to `flag`."""
    return dataclasses.field(default=default, metadata={"option": Option(*entry, **more)})


def entries_of(table: Any) -> dict[str, Option]:
    """By keyword. A field with no `Option` is for the program alone, and is left out."""
    entries = {}
    for field in dataclasses.fields(table):
        if entry := field.metadata.get("option"):
            keyword = entry.keyword or field.name.removesuffix("_seconds")
            flag = entry.flag or f"--{keyword.replace('_', '-')}"
            entries[keyword] = entry._replace(
                keyword=keyword, flag=flag, field=field.name, default=field.default
            )
    return entries
