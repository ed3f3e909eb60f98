"""Show results: in a notebook, a terminal, a web page, LaTeX or a figure."""
