"""A graph and a result in parts, as workers and `verify` both need them. See docs/parts.md."""
