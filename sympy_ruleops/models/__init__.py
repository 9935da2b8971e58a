"""Models and reaction networks: validated, immutable data."""
