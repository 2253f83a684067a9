"""How many random cases a property test tries. `make test SEEDS=5` tries five times as many."""

import os

TIMES = int(os.environ.get("SHOPSIM_SEEDS", 1))


def seeds(count, block=0):
    """Different blocks share no seed, so that tests which take one each cover more together."""
    return range(block * count * TIMES, (block + 1) * count * TIMES)
