"""Kappa files, as KaSim reads them."""
