"""Partial covers: the most value for a budget, or the least weight for a coverage.

A price on weight turns either into a question that `solver` answers. docs/partial.md has the
method. Start at `stage`.
"""
