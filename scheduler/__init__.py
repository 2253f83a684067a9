"""The problem model and the methods that solve it. Internal: programs use `shopsim`."""
