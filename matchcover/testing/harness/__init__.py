"""The machinery behind `matchcover.testing`."""
