"""For stages that work on whole blocks, and talk to their peers through `Exchange`s."""
