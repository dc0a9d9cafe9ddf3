"""The semidefinite relaxation of a model with quadratic rows, which `bounds/` searches."""
