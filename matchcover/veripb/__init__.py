"""Writes a checked result as a formula and a proof for VeriPB. docs/veripb.md has the reasoning.

Every fact here is about the vertices *outside*, as the certificate's are. Start at `export`.
"""
