"""A shop at work: its state, what changes it, its file, and the promises that it can make."""
