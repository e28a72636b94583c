"""Runs a job inside a Slurm allocation, with a task for each node."""
