"""The problem, its objective and its schedules, as plain immutable data."""
