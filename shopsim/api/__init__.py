"""The public functions, with every parameter spelt out."""
