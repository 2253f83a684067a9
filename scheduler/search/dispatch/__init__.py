"""One pass by a priority rule."""
