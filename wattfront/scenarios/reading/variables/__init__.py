"""Find the units among the variables of a script, a data file or an object in memory.

The units may be one matrix, one vector for each coefficient, or several matrices and vectors with
the same number of rows. Each such variable is called a piece, and a set of pieces that together
describe the units is called a system.
"""
