"""Fuzz targets for scripts/fuzz. Start at `__main__`."""
