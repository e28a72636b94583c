"""How a node reaches others: keys, sockets, and delivery once and in order."""
