"""Reports: from a `Report` to the terminal, Markdown, HTML, LaTeX and figures. Nothing here computes."""
