"""Lower bounds on the measures and the cost of a residual problem."""

from scheduler.solvers.bounds.cost import Bounds, lower_bounds
from scheduler.solvers.bounds.paths import grain_of

__all__ = ["Bounds", "grain_of", "lower_bounds"]
