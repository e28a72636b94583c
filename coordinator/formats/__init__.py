"""Graph files in, result files out."""
