"""Reads formats whose vertices are numbered: DIMACS, METIS, Matrix Market, Pajek and graph6."""
