"""What every other folder may use. It imports the standard library alone."""
