"""One file for each built-in component: its tables, fields, options and checks.

`scenarios/schema.py` lists the components, and the file of the same name in `models/` has their
equations. They use only what `wattfront.components` offers to other packages too.
"""
