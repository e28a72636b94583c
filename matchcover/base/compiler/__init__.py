"""Turns a kernel into machine code, by way of LLVM. `base.kernels` decides when.

    source ──▶ expressions, statements ──▶ program ──▶ machine ──▶ cache
    syntax     a function's LLVM text      a module    object code

Kernels use so little of Python that one pass over the syntax does, in about a millisecond. A
general compiler such as Numba takes half a second over each before LLVM has begun.
"""
