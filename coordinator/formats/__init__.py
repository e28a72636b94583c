"""Graph files in, result files out. docs/formats.md says what each format may hold."""

from .detect import FORMATS
from .reading import Reading, ReadOptions, read

__all__ = ["FORMATS", "ReadOptions", "Reading", "read"]
