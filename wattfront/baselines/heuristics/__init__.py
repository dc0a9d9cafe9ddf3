"""The methods that look for good points. They prove nothing."""
