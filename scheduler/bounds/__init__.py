"""Lower bounds on the measures and the cost of a residual problem."""

from scheduler.bounds.cost import Bounds, lower_bounds
from scheduler.bounds.paths import grain_of

__all__ = ["Bounds", "grain_of", "lower_bounds"]
