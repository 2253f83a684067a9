"""The rules by which a shop decides, written once for Python and for the kernels."""
