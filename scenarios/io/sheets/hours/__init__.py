"""When machines, people and vendors work."""
