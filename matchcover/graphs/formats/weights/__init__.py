"""Reads vertex weights, from files and from Python objects."""
