"""Runs a job on Kubernetes: a Job for the coordinator, and an Indexed Job with a pod for each node.

`pod`, `tokens` and `claim` run in pods. Only `client` imports the official client.
"""
