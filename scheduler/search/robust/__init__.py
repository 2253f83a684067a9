"""Annealing on the cost over sampled futures."""
