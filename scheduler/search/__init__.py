"""The methods that make a plan, each with its kernels beside its driver."""
