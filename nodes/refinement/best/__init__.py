"""`--refine best`: a sequential search on each worker. docs/best.md tells how it works."""
