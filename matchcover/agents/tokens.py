"""An agent's tokens."""

from pathlib import Path

from matchcover.nodes.links import keys


def read_tokens(path: Path | None) -> list[bytes]:
    """The first is the one to prefer. `path` is as `keys.token_path` gives it."""
    return [keys.read_token(path)]
