"""Graphs that a Python caller holds in memory. Start at kinds.py."""
