"""The compiled twin of the SimPy shop, which plays sampled futures."""
