"""Ruin and recreate: jobs are taken out, and inserted again where they cost least."""
