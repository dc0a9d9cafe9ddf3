"""Write a `Document` as text, HTML, LaTeX and files."""
