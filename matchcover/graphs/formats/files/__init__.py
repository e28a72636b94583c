"""Opens an input: its compression, its encoding, and the archives and workbooks that hold it."""
