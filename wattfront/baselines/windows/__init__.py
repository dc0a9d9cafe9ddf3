"""Points and bounds for a long horizon, from searches of a few periods at a time."""
