"""Runs a job on Kubernetes: a Job for the coordinator, and an Indexed Job with a pod for each node.

`pod`, `unpacking`, `tokens` and `claim` run in pods. Only `connection` imports the official client.
"""
