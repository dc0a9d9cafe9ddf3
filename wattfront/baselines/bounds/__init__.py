"""The methods that prove bounds. `plan.py` chooses among them, and `run.py` runs them."""
