"""The methods of the dispatch papers and their comparators, one a file."""
