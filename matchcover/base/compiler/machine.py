"""Has LLVM make object code of a program, and loads that into this process."""

import ctypes
import sys
from collections.abc import Callable
from typing import Any

import llvmlite.binding as llvm

from matchcover.base.compiler.cache import ObjectCode
from matchcover.base.wide import WIDE_BYTES

# Kernels wait on memory. LLVM's usual -O2 takes well over twice as long, for no faster code.
_PASSES = """sroa simplify_cfg always_inliner dead_arg_elimination sroa
    instruction_combine simplify_cfg loop_rotate simplify_cfg"""
_FROM_PYTHON = """PyList_GetItem PyObject_GetBuffer PyBuffer_Release PyEval_SaveThread
    PyEval_RestoreThread"""
Code = Callable[[list[Any]], Any]  # Takes the buffers that `laid_out` gave.
_Entry = ctypes.PYFUNCTYPE(ctypes.c_char_p, ctypes.py_object)

llvm.initialize_native_target()
llvm.initialize_native_asmprinter()
for _name in _FROM_PYTHON.split():
    llvm.add_symbol(_name, ctypes.cast(ctypes.pythonapi[_name], ctypes.c_void_p).value)


def _target() -> Any:
    """Any processor of this architecture, so that a cache may be shared or built into an image."""
    return llvm.Target.from_triple(llvm.get_process_triple()).create_target_machine(opt=1, jit=True)


def assemble(text: str) -> bytes:
    target, module = _target(), llvm.parse_assembly(text)
    module.triple, module.data_layout = target.triple, str(target.target_data)
    module.verify()
    passes = llvm.create_new_module_pass_manager()
    for name in _PASSES.split():
        getattr(passes, f"add_{name}_pass")()
    passes.run(module, llvm.create_pass_builder(target, llvm.create_pipeline_tuning_options()))
    return bytes(target.emit_object(module))


def load(code: ObjectCode) -> Code:
    engine = llvm.create_mcjit_compiler(llvm.parse_assembly(""), _target())
    engine.add_object_file(llvm.ObjectFileRef.from_data(code.data))
    engine.finalize_object()
    entry = _Entry(engine.get_function_address("entry"))
    engine.detach()  # The code stays for as long as the process.
    letters = enumerate(code.returns.replace(",", ""))
    places = [(WIDE_BYTES * at, bool if letter == "b" else int) for at, letter in letters]

    def call(buffers: list[Any]) -> Any:
        room = bytearray(WIDE_BYTES * len(places))
        if error := entry([*buffers, room]):
            module, name, text = error.decode().split(" ", 2)
            raise getattr(sys.modules[module], name)(text)
        if not places:
            return None
        found = [
            kind(int.from_bytes(room[at : at + WIDE_BYTES], "little", signed=True))
            for at, kind in places
        ]
        return tuple(found) if "," in code.returns else found[0]

    return call
