"""Turns a kernel into machine code, by way of LLVM. `base.kernels` decides when.

    source ──▶ expressions, statements ──▶ program ──▶ machine ──▶ cache
    syntax     a function's LLVM text      a module    object code

Kernels use so little of Python that one pass over the syntax does, in a few milliseconds.
docs/compiling.md lists that part of Python, and says why no general compiler is used.
"""
