"""The independent checker: a disjunctive graph that checks and measures schedules."""
