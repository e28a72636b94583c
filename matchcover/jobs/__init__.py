"""What is to be run: the graph, the user's choices, and their division among nodes."""
