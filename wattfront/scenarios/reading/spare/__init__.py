"""Find the demand and the loss coefficients in what a source holds besides its units.

Every reader puts what it does not use into one list, `Context.spare`: the other variables of a
script, the sheets with unknown names, and the rows or columns that stand beside a table of units.
`finder` then chooses from that list by one rule, whatever kind of file the data came from.
`demand` and `losses` say how each of the two is recognised, and `unread` reports the rest.
"""
