"""The values of JSON or YAML as names and cells, and nested records as dotted columns."""

from collections.abc import Iterator, Sequence
from itertools import chain
from typing import Any

from matchcover.graphs.formats.documents.json_text import SURROGATE, flat, key_of
from matchcover.graphs.formats.files.source import Source
from matchcover.graphs.formats.names import faulty_cell, is_count
from matchcover.graphs.formats.tables.column_values import is_date_or_port
from matchcover.graphs.formats.tables.ends import column_called
from matchcover.graphs.read_options import ReadOptions

Columns = dict[str, list[Any]]
"""Each column's name, and its value in each record."""

_DEVICES = ("device", "virtual_machine")
_HOSTS = ("node", "host", "hostname", "switch", "router")  # Unlike a device, a pod has these too.
_CHOICE = {"value", "label", "display", "type"}
_MOST_NESTED_KEYS = 100  # An object with more is a mapping rather than a record. A round figure.
_NAMELESS = faulty_cell("an object with no name; give it one, or take other keys with --ends")
_SEVERAL = faulty_cell("a list of several; give each edge a record of its own")
_NO_TEXT = faulty_cell("half a surrogate pair, which is not text; mend it")


class _Rivals(list[Any]):
    """The values that the objects of a list have for one key."""


def name_of(value: Any) -> str | None:
    """The vertex that `value` stands for: None for null, and a `faulty_cell` if it is no name."""
    if isinstance(value, str):
        return str(value) if value.isascii() or not SURROGATE.search(value) else _NO_TEXT
    if isinstance(value, bool):
        return faulty_cell(f"{str(value).lower()}, which is no name; give one, or null for none")
    if isinstance(value, dict) and value:
        name = value.get(_name_key(value))
        return _NAMELESS if name is None else name_of(name)
    if not value:
        return None
    if isinstance(value, _Rivals) or any(isinstance(part, dict) for part in value):
        names = set(map(name_of, value))
        return names.pop() if len(names) == 1 else _SEVERAL
    parts = (str(x) if x is None or isinstance(x, bool) else name_of(x) or "()" for x in value)
    return f"({', '.join(parts)})"  # networkx writes a tuple as a list.


def cell_of(value: Any) -> str:
    if isinstance(value, str) and value.isascii():
        return value
    return str(value) if isinstance(value, bool) else name_of(value) or ""


def names_of(tail: Any, head: Any) -> tuple[str | None, str | None]:
    """Ends that no node declares. A list is a tuple only if the other end is one too."""
    unlike = type(tail) is not type(head) and tail is not None and head is not None
    if unlike and _is_tuple(tail) != _is_tuple(head):
        return _SEVERAL, _SEVERAL
    return name_of(tail), name_of(head)


def _is_tuple(value: Any) -> bool:
    return type(value) is list and bool(value) and not isinstance(value[0], dict)


def _name_key(record: dict[str, Any]) -> str | None:
    """{"value": "connected", "label": "Connected"} stands for its value."""
    if "name" in record:
        return "name"
    is_choice = "value" in record and record.keys() <= _CHOICE
    return "value" if is_choice else key_of(record, "name", "id")


def columns_of(source: Source, records: Sequence[dict[str, Any]], options: ReadOptions) -> Columns:
    """The columns that may hold ends, and after them any other that the options ask for."""
    flattened = list(map(flat, records))
    keys = _keys(flattened)
    source.check_memory(16 * len(keys) * len(records), f"its records, with {len(keys):,} keys")
    columns: Columns = {}
    for key in keys:
        values = _below(flattened, key)
        device = _device(key, values)
        columns.update([device] if device else _likely(key, values))
    for name in options.column_names:
        if not is_count(name) and column_called(list(columns), name) is None:
            columns.update(_asked(name, records) or _asked(name, flattened))
    return columns


def rows_of(
    source: Source, records: Sequence[dict[str, Any]], options: ReadOptions
) -> Iterator[dict[str, str]]:
    """The cells of each record. No work is done until the first is asked for."""
    columns = columns_of(source, records, options)
    for at in range(len(records)):
        yield {name: cell_of(values[at]) for name, values in columns.items()}


def _objects(values: Sequence[Any]) -> list[dict[str, Any]]:
    kinds = set(map(type, values))
    if list in kinds or _Rivals in kinds:
        values = list(chain.from_iterable(x if isinstance(x, list) else [x] for x in values))
    elif dict not in kinds:
        return []
    return [value for value in values if isinstance(value, dict)]


def _keys(objects: Sequence[dict[str, Any]]) -> list[str]:
    return list(dict.fromkeys(chain.from_iterable(objects)))


def _below(values: Sequence[Any], key: str) -> list[Any]:
    """What each value has under `key`. A list of one item stands for the item."""
    found = [x.get(key) if isinstance(x, dict) else _within(x, key) for x in values]
    return [x[0] if isinstance(x, list) and len(x) == 1 else x for x in found]


def _within(value: Any, key: str) -> Any:
    return _Rivals(_below(value, key)) if isinstance(value, list) else None


def _device(name: str, values: list[Any]) -> tuple[str, list[Any]] | None:
    """If the values are interfaces, the column of their devices, which are the vertices."""
    objects = _objects(values)
    keys = _keys(objects)
    ports = (is_date_or_port(cell_of(each)) for each in objects)
    for key in (*_DEVICES, *_HOSTS):
        if key in keys and (key in _DEVICES or any(ports)) and any(owners := _below(values, key)):
            if any("name" in each for each in _objects(owners)):  # Then an id is no name.
                unnamed = [isinstance(x, dict) and bool(x) and "name" not in x for x in owners]
                owners = [_NAMELESS if no else x for no, x in zip(unnamed, owners, strict=True)]
            return f"{name}.{key}", owners
    wrapper = next((key for key in ("object", "interface", "port") if key in keys), None)
    return _device(f"{name}.{wrapper}", _below(values, wrapper)) if wrapper else None


def _likely(name: str, values: list[Any]) -> Iterator[tuple[str, list[Any]]]:
    """An object with a name stands for that. One without gives a column for each of its keys."""
    objects = _objects(values)
    keys = _keys(objects)
    mixed = bool(keys) and any(isinstance(value, str) for value in values)
    if mixed or not 0 < len(keys) <= _MOST_NESTED_KEYS or any(map(_name_key, objects)):
        yield name, values
        return
    for key in keys:
        yield from _likely(f"{name}.{key}", _below(values, key))


def _asked(name: str, values: Sequence[Any]) -> Columns:
    """The column at a dotted path, if there is one."""
    for step in name.split("."):
        keys = _keys(_objects(values))
        if (at := column_called(keys, step)) is None:
            return {}
        values = _below(values, keys[at])
    return {name: list(values)}
