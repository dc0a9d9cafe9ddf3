"""Our own method. Unlike the papers' methods it looks inside the model, at kinks and gradients."""

from wattfront.metaheuristics.memetic.method import memetic

__all__ = ["memetic"]
