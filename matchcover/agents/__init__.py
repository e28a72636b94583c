"""Agents: a process on each machine, which together keep a cover with no coordinator.

Start at `agent`, the core, which has no I/O. It keeps its links with `links`, and runs the rules
with `vertex`. `runtime` gives it sockets, files and a clock. `asking` is the operator's side,
such as `matchcover status`.
"""
