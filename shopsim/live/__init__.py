"""Replanning a real shop: its state now, worked out from a schedule and what has changed."""
