"""Agents: a process on each machine, which together keep a cover with no coordinator.

`agent` is the core, and has no I/O. `runtime` gives it sockets, files and a clock, and `simulator`
gives it imaginary ones. `walk` and `findings` are what `matchcover status` does.
"""
