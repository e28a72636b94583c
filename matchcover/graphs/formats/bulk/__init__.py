"""Reads large files a block at a time, with NumPy and PyArrow from the `fast` extra."""
