"""What one worker does with a graph that it holds whole: reduce it, search it, and bound it.

All of it thinks of the vertices outside the cover, as `graph` explains. Start at `core`.
"""
