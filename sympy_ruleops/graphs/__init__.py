"""Coloured multigraphs and hypergraphs: canonical form, matching, notation. No SymPy."""
