"""A kernel and all that it calls, as one LLVM module that Python can enter.

Its `entry` takes a list of buffers: those of `laid_out`, and then one for the result. It returns
null, or the text of an exception.
"""

import itertools
from collections.abc import Iterator
from types import FunctionType
from typing import Any

from matchcover.base.compiler.kinds import (
    WIDE_BITS,
    Cells,
    Group,
    Kind,
    Signature,
    UnsupportedError,
)
from matchcover.base.compiler.operations import Operations, Translation
from matchcover.base.compiler.statements import translate
from matchcover.base.compiler.writer import Value, grouped

# All of these are in Python's stable ABI. The list keeps each buffer's memory where it is.
_FROM_PYTHON = """
declare ptr @PyList_GetItem(ptr, i64)
declare i32 @PyObject_GetBuffer(ptr, ptr, i32)
declare void @PyBuffer_Release(ptr)
declare ptr @PyEval_SaveThread()
declare void @PyEval_RestoreThread(ptr)

define internal {ptr, i64} @buffer(ptr %buffers, i64 %at) noinline nounwind {
  %view = alloca [16 x i64]  ; A Py_buffer begins with its address, its owner and its bytes.
  %object = call ptr @PyList_GetItem(ptr %buffers, i64 %at)
  call i32 @PyObject_GetBuffer(ptr %object, ptr %view, i32 0)
  %address = load ptr, ptr %view
  %third = getelementptr i64, ptr %view, i64 2
  %bytes = load i64, ptr %third
  call void @PyBuffer_Release(ptr %view)
  %half = insertvalue {ptr, i64} poison, ptr %address, 0
  %both = insertvalue {ptr, i64} %half, i64 %bytes, 1
  ret {ptr, i64} %both
}
"""


class Program:
    """`text` is the module. `returns` has a letter for each integer of the result, `b` for a bool
    and else `i`, and a comma after each if they make a tuple."""

    def __init__(self, kernel: FunctionType, signature: Signature, checks_bounds: bool) -> None:
        self.checks_bounds = checks_bounds
        self._translations: dict[tuple[Any, ...], Translation | None] = {}
        self._constants: dict[str, str] = {}
        self._texts = {_FROM_PYTHON: None}  # An ordered set.
        entry = self._entry(kernel, signature)
        self.text = "\n".join([*self._texts, entry])

    def function(self, function: Any, arguments: tuple[Kind, ...], bits: int) -> Translation:
        if (key := (function, arguments, bits)) not in self._translations:
            self._translations[key] = None
            name = f"@f{len(self._translations)}"
            self._translations[key], text = translate(function, name, arguments, bits, self)
            self._texts[text] = None
        if (translation := self._translations[key]) is None:
            raise UnsupportedError(f"{function.__name__} calls itself")
        return translation

    def constant(self, definition: str) -> str:
        name = self._constants.setdefault(definition, f"@c{len(self._constants)}")
        self._texts[f"{name} = private constant {definition}"] = None
        return name

    def intrinsic(self, returns: str, name: str, parameters: str) -> str:
        self._texts[f"declare {returns} @llvm.{name}({parameters})"] = None
        return f"@llvm.{name}"

    def _entry(self, kernel: FunctionType, signature: Signature) -> str:
        code = Operations(self, signature.bits, {})
        buffers = _buffers(code)

        def argument(kind: Kind) -> Value:
            if isinstance(kind, Group):
                return grouped(map(argument, kind.members), kind.names)
            address, size = next(buffers)
            if isinstance(kind, Cells):
                return Value(kind, (address, code.let(f"udiv i64 {size}, {kind.bits // 8}")))
            return code.integer(code.bits, f"load i{code.bits}, ptr {address}, align 1")

        code.do("%error = alloca ptr\nstore ptr null, ptr %error")
        arguments = list(map(argument, signature.arguments))
        room = Value(Cells(WIDE_BITS, True, False), (next(buffers)[0], "0"))
        thread = code.let("call ptr @PyEval_SaveThread()")
        result = code.call(kernel, arguments)
        is_tuple = isinstance(result.kind, Group)
        members = result.members() if is_tuple else [result]
        for at, member in enumerate(members):
            code.store(room, code.number(at), member)
        self.returns = "".join("ib"[each.bits == 1] + "," * is_tuple for each in members)
        code.begin("exit")
        code.do(f"call void @PyEval_RestoreThread(ptr {thread})")
        code.do(f"ret ptr {code.let('load ptr, ptr %error')}")
        return f"define ptr @entry(ptr %buffers) nounwind {code.body()}"


def _buffers(code: Operations) -> Iterator[tuple[str, str]]:
    """The address and the bytes of one after another."""
    for at in itertools.count():
        both = code.let(f"call {{ptr, i64}} @buffer(ptr %buffers, i64 {at})")
        address, size = (code.let(f"extractvalue {{ptr, i64}} {both}, {part}") for part in (0, 1))
        yield address, size
