"""Turns messages into msgpack frames and back, checking each field against its annotation."""

import functools
import types
import typing
from collections.abc import Callable
from typing import Any

import msgpack

from matchcover.base.errors import PeerError, RunError

_BIG_INTEGER = 1  # The msgpack extension type for integers past 64 bits.
_BIG_INTEGER_BYTES = 1024


class TooLargeError(RunError, ValueError):
    """A field is past what msgpack can hold."""


def new_packer() -> msgpack.Packer:
    """Its buffer grows as needed. The usual first 256 KiB would scatter a node's small heap."""
    return msgpack.Packer(default=_pack_big_integer, buf_size=256)  # type: ignore[call-arg]


def dumps(value: object, packer: msgpack.Packer | None = None) -> bytes:
    """A `packer` keeps its buffer, which spares a series of large values half their copying."""
    try:
        frame: bytes = (new_packer() if packer is None else packer).pack(value)
        return frame
    except ValueError as error:
        if "too large" not in str(error):
            raise
        raise TooLargeError(
            "a node's block is too large, as no field of a message may reach 4 GiB; "
            "use more --workers"
        ) from None


def loads(frame: bytes | memoryview) -> Any:
    """Raises `PeerError` unless `frame` is exactly one msgpack value."""
    try:
        return msgpack.unpackb(frame, ext_hook=_unpack_big_integer)
    except (ValueError, TypeError, OverflowError, msgpack.UnpackException) as error:
        raise PeerError(f"not msgpack: {error}") from None


@functools.cache
def builder(kind: Any) -> Callable[[Any], Any]:
    """A function that makes a `kind` of what `loads` gave, or else raises `PeerError`.

    `kind` is a scalar type, a `Literal`, a `NamedTuple`, or a list or union of such. A record may
    end early, where the rest have defaults, and any fields past the known ones are ignored.
    """
    origin, arguments = typing.get_origin(kind), typing.get_args(kind)
    if origin is list:
        item = builder(arguments[0])
        return lambda value: [item(each) for each in _exactly(list, value)]
    if origin in (types.UnionType, typing.Union):
        builders = [builder(each) for each in arguments if each is not types.NoneType]
        return functools.partial(_first_fit, builders, types.NoneType in arguments)
    if origin is typing.Literal:
        return functools.partial(_one_of, arguments)
    if issubclass(kind, tuple):
        fields = [(each, builder(each)) for each in kind.__annotations__.values()]
        return functools.partial(_record, kind, fields)
    return functools.partial(_exactly, kind)


def _exactly(kind: type, value: Any) -> Any:
    if type(value) is not kind:
        raise PeerError(f"expected {kind.__name__}, got {type(value).__name__}")
    return value


def _one_of(choices: tuple[Any, ...], value: Any) -> Any:
    if value not in choices:
        raise PeerError(f"expected one of {choices}")
    return value


def _first_fit(builders: list[Callable[[Any], Any]], is_optional: bool, value: Any) -> Any:
    if value is None and is_optional:
        return None
    for build in builders[:-1]:
        try:
            return build(value)
        except PeerError:
            continue
    return builders[-1](value)


def _record(kind: Any, fields: list[tuple[Any, Callable[[Any], Any]]], values: Any) -> Any:
    if len(_exactly(list, values)) < len(fields) - len(kind._field_defaults):
        raise PeerError(f"{len(values)} fields are too few for a {kind.__name__}")
    # Most fields are scalars, and need no call.
    pairs = zip(fields, values, strict=False)
    return kind(*[value if type(value) is own else build(value) for (own, build), value in pairs])


def _pack_big_integer(value: object) -> msgpack.ExtType:
    if not isinstance(value, int):
        raise TypeError(f"cannot pack {type(value).__name__}")
    data = value.to_bytes(value.bit_length() // 8 + 1, "little", signed=True)
    return msgpack.ExtType(_BIG_INTEGER, data)


def _unpack_big_integer(code: int, data: bytes) -> int:
    if code != _BIG_INTEGER or len(data) > _BIG_INTEGER_BYTES:
        raise ValueError("unknown extension")
    return int.from_bytes(data, "little", signed=True)
