"""How an agent shows itself to those who watch and supervise it."""
