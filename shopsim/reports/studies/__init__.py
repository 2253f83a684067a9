"""What studies found, as text and tables."""
