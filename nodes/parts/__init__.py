"""What the holder of a block's part does: load it, wire it, list its share, and check that."""
