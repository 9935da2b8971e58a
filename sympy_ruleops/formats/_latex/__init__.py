"""LaTeX for papers: broken lines, TikZ pictures and whole reports."""
