"""One layout of a graph or rule, written as SVG or TikZ. It sees only plain tuples."""
