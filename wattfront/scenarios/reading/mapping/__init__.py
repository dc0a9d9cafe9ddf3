"""Decide which field each column of a table holds.

The evidence is used in order of strength: the user's options, the declared headings, the words of a
heading, the letters that papers use, and last the magnitudes of the values. `columns.map_columns`
runs these steps. A column's target is what it is read as: a field, a column from which fields are
derived, or `ignore`. A column is free while it has no target.
"""
