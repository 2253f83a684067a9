"""A flexible job-shop scheduler that lives inside a shop simulation."""
