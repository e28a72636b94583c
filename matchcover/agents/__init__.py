"""Agents: a process on each machine, which together keep a cover with no coordinator.

Start at `agent`, the core, which has no I/O. It keeps its links with `links`, runs the rules with
`vertex`, and looks after the real thing with `monitor`. `runtime` gives it a `network`, files and a
clock. Its events and its snapshot go to `showing`. `asking` is the operator's side.
"""
