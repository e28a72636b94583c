"""Graph files in, result files out. docs/formats.md says what each format may hold."""

from matchcover.graphs.formats.detect import FORMATS
from matchcover.graphs.formats.reading import Reading, read
from matchcover.graphs.read_options import ReadOptions

__all__ = ["FORMATS", "ReadOptions", "Reading", "read"]
