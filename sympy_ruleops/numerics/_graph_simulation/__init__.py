"""Gillespie's algorithm on the graph itself."""
