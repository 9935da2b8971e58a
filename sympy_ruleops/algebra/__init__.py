"""The rule algebra as SymPy expressions: rules, sums, kets, observables."""
