"""The independent judge: a disjunctive graph that checks and measures schedules."""
