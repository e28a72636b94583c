"""Writes one function in LLVM's text form: its instructions, blocks and variables."""

import itertools
from collections.abc import Callable, Hashable, Iterable
from typing import NamedTuple

from matchcover.base.compiler.kinds import (
    BOOL,
    Group,
    Integer,
    Kind,
    UnsupportedError,
    joined,
    types_of,
)


class Value(NamedTuple):
    kind: Kind
    parts: tuple[str, ...]  # A register or a literal for each of `types_of(kind)`.

    @property
    def bits(self) -> int:
        if not isinstance(self.kind, Integer):
            raise UnsupportedError("a column or a tuple stands where an integer is due")
        return self.kind.bits

    @property
    def constant(self) -> int | None:
        is_literal = isinstance(self.kind, Integer) and self.parts[0][0] != "%"
        return int(self.parts[0]) if is_literal else None

    def members(self) -> list["Value"]:
        if not isinstance(self.kind, Group):
            raise UnsupportedError("an integer or a column stands where a tuple is due")
        parts = iter(self.parts)
        return [
            Value(kind, tuple(itertools.islice(parts, len(types_of(kind)))))
            for kind in self.kind.members
        ]

    def __str__(self) -> str:
        """As operands, each with its type."""
        return ", ".join(map("{} {}".format, types_of(self.kind), self.parts))


def grouped(members: Iterable[Value], names: tuple[str, ...] = ()) -> Value:
    members = list(members)
    parts = tuple(part for each in members for part in each.parts)
    return Value(Group(tuple(each.kind for each in members), names), parts)


class Writer:
    """Each variable lives in memory, and LLVM moves it to registers. Its kind must hold all that is
    ever assigned to it, so a function is written again until `kinds` stays as it was."""

    def __init__(self, kinds: dict[Hashable, Kind]) -> None:
        self.kinds, self.has_widened = kinds, False
        self._lines: list[str] = []
        self._numbers = itertools.count()
        self._slots: dict[Hashable, int] = {}

    def do(self, instruction: str) -> None:
        self._lines.append(instruction)

    def let(self, instruction: str) -> str:
        """Returns the register that has its result."""
        register = f"%r{next(self._numbers)}"
        self._lines.append(f"{register} = {instruction}")
        return register

    def integer(self, bits: int, instruction: str) -> Value:
        return Value(Integer(bits), (self.let(instruction),))

    def labels(self, count: int) -> list[str]:
        return [f"b{next(self._numbers)}" for _ in range(count)]

    def begin(self, label: str) -> None:
        """The block in hand falls through to this one."""
        self._lines.append(f"br label %{label}\n{label}:")

    def leave(self, terminator: str) -> None:
        """End the block in hand. Until the next `begin`, what follows can't be reached."""
        self._lines.append(f"{terminator}\nb{next(self._numbers)}:")

    def jump(self, label: str) -> None:
        self.leave(f"br label %{label}")

    def unless(self, condition: Value, label: str) -> None:
        """Jump if `condition` is false, and else carry on."""
        (onward,) = self.labels(1)
        self.do(f"br {self.truth(condition)}, label %{onward}, label %{label}\n{onward}:")

    def branch(
        self, condition: Value, if_so: Callable[[], None], if_not: Callable[[], None]
    ) -> None:
        """Each function writes one arm."""
        otherwise, end = self.labels(2)
        self.unless(condition, otherwise)
        if_so()
        self.jump(end)
        self.begin(otherwise)
        if_not()
        self.begin(end)

    def truth(self, value: Value) -> Value:
        return value if value.bits == 1 else Value(BOOL, (self.let(f"icmp ne {value}, 0"),))

    def resized(self, value: Value, bits: int) -> Value:
        if value.bits == bits:
            return value
        if value.constant is not None and value.bits < bits:
            return Value(Integer(bits), value.parts)
        how = "trunc" if bits < value.bits else "zext" if value.bits == 1 else "sext"
        return self.integer(bits, f"{how} {value} to i{bits}")

    def converted(self, value: Value, kind: Kind) -> Value:
        if isinstance(kind, Group):
            return grouped(map(self.converted, value.members(), kind.members), kind.names)
        if isinstance(kind, Integer):
            return self.resized(value, kind.bits)
        return Value(kind, value.parts)

    def assign(self, variable: Hashable, value: Value) -> None:
        known = self.kinds.get(variable, value.kind)
        kind = self.kinds[variable] = joined(known, value.kind)
        self.has_widened |= kind != known
        parts = self.converted(value, kind).parts
        for (type, slot), part in zip(self._places(variable), parts, strict=True):
            self.do(f"store {type} {part}, ptr {slot}")

    def read(self, variable: Hashable) -> Value:
        if variable not in self.kinds:
            raise UnsupportedError(f"{variable} is read above its first assignment")
        parts = (self.let(f"load {type}, ptr {slot}") for type, slot in self._places(variable))
        return Value(self.kinds[variable], tuple(parts))

    def body(self) -> str:
        slots = (
            f"{slot} = alloca {type}\nstore {type} zeroinitializer, ptr {slot}"
            for variable in self._slots
            for type, slot in self._places(variable)
        )
        return "\n".join(["{", *slots, *self._lines, "}"])

    def _places(self, variable: Hashable) -> list[tuple[str, str]]:
        number = self._slots.setdefault(variable, len(self._slots))
        types = types_of(self.kinds[variable])
        return [(type, f"%v{number}.{at}") for at, type in enumerate(types)]
