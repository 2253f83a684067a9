"""Tabu search on the disjunctive graph, for makespan and workloads."""
