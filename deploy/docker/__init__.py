"""Nodes as containers: the image, one engine, a swarm, and Compose folders."""
