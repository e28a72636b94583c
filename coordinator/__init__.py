"""The graph and its files, the hand-out and collection, the result and its certificate."""
