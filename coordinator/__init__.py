"""Hands blocks out to nodes and collects their answers, and nothing else."""
