"""What is fed in: scenarios, file formats, examples. Internal: programs use `shopsim`."""
