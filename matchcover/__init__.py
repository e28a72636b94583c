"""Distributed weighted vertex cover with a proof attached to every answer."""

__version__ = "0.1.0"
