"""Graphs: the model, its files, generators and partitioning."""
