"""Writes graphs and covers."""
