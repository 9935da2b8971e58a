"""Double-pushout rewriting: linear rules, matches, overlaps, composition. No SymPy."""
