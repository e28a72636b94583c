"""A graph in parts: a folder that `matchcover split` writes. See docs/parts.md."""
