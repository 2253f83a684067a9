"""The inner loops of the search, compiled by numba. They allocate nothing and hold no lock."""
