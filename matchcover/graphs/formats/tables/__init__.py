"""Reads rows of cells: edge lists, edge tables, adjacency lists and adjacency matrices."""
