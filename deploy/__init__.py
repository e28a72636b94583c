"""Ways to start nodes: processes, containers, Compose, Swarm and the simulator."""
