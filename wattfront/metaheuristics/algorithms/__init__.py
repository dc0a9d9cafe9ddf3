"""The algorithms that the dispatch papers propose or compare with, one in each file."""
