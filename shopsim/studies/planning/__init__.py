"""Planning with simulated futures: robust plans, and releases that are likely to be in time."""
