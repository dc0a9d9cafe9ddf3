"""Read a user's file, workbook, script or arrays as a scenario.

A reader for each kind of source (`toml_file`, `sheets`, `variables`, `matpower`) makes a
`SourceDocument`, which holds keys and tables as they are written. `assemble` then interprets the
document: `mapping` finds the field of each column, `spare` finds the demand and the losses, and
`conversion` converts everything to MW. Errors, questions and notes are gathered in one
`ReadingReport`, so that the user sees them all at once.

The *spare data* are the sheets, variables and rows that a source holds besides the tables that its
reader recognised. A *place* is the text that locates a value in a message, such as a file and a
line. If a source is ambiguous, the error offers a *suggested reading*: the likeliest
interpretation, with the keywords of `load` that confirm it.
"""
