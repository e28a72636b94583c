"""The stages that follow the algorithm, to lighten its cover and raise its bound."""
