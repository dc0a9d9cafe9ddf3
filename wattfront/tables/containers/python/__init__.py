"""Python files and notebooks, read from their syntax trees without being run.

The reader is one class that is built up in layers, with a module for each: `state`, `expressions`,
`calls`, `assignments`, `definitions` and `script`. These modules share some terms:

To *follow* a function is to work through its body for one call. To *lose* a value is to mark it as
unknown, with the line and the reason. *Foreign* code is code in another file, whose effects are not
known. A function of the script is *loose* if foreign code may be able to call it.
"""
