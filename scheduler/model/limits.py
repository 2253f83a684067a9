"""The largest problem accepted."""

from scheduler.model.errors import InputError

MAX_OPERATIONS = 250_000
MAX_MACHINES = 2_000
MAX_UNITS = 2_000
MAX_OPTIONS = 5_000_000


def check_size(
    *, jobs: int = 0, operations: int = 0, machines: int = 0, options: int = 0, units: int = 0
) -> None:
    """Refuse counts over the limits. Call it before allocating anything for them."""
    for count, limit, what in (
        (jobs, MAX_OPERATIONS, "jobs"),
        (operations, MAX_OPERATIONS, "operations"),
        (machines, MAX_MACHINES, "machines"),
        (units, MAX_UNITS, "operators and tools"),
        (options, MAX_OPTIONS, "pairs of operation and machine"),
    ):
        if count > limit:
            raise InputError(f"{count:,} {what} are more than the limit of {limit:,}")
