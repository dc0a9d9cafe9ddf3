"""Describe each kind of result as a `Document`, without regard to how it will be displayed."""
