"""Reads nested documents: JSON, YAML, GraphML, GEXF, GML and DOT."""
