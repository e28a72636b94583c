"""How an agent reaches others: its sockets, its tokens, and discovery."""
