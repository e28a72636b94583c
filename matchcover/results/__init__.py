"""A result, its files, and the checker that trusts nothing in them."""
