"""The semi-linear normal-ordering solver."""
