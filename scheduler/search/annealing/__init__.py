"""Annealing of sequences, for any shop."""
