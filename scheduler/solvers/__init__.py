"""The methods that solve a residual problem, and its lower bounds."""
