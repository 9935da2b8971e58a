"""Moment equations: deriving, closing and solving them."""
