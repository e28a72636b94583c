"""A worker of a split graph: it loads its own parts, and checks its own share of the result."""
