"""Reductions that every worker applies at once, across cut edges. Start at `rules`."""
