"""Turn results into text, tables and figures for people to read.

`describe` turns a result into a `Document` of text, tables and charts. `render` writes a document
for a terminal, a notebook, a web page, LaTeX or a spreadsheet, and `plots` draws its charts.
"""
