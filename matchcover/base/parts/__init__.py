"""The parts of a graph, and the folders that hold them. See docs/parts.md."""
