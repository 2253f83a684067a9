"""Small random changes to a sequence, all of which keep the order within each job."""

from scheduler.kernels.draws import below, uniform
from scheduler.kernels.jit import inlined
from scheduler.kernels.shop import Array, Shop

# The chances of: changing an operation's machine; then sending another one the opposite way;
# and passing one more operation on the machine.
_TRANSFER, _EXCHANGE, _FURTHER = 0.5, 0.25, 0.4


@inlined
def perturb(shop: Shop, sequence: Array, spare: Array, stream: Array) -> int:
    """Move one operation, and return the first index of `sequence` that may have changed."""
    index, step, hops = below(stream, len(sequence)), 2 * below(stream, 2) - 1, 1
    old = shop.options[sequence[index]]
    operation = shop.operations[old.operation]
    if operation.stop - operation.first > 1 and uniform(stream) < _TRANSFER:
        sequence[index] = _other_option(shop, stream, sequence[index] + 0)
        hops = below(stream, 2)
        if uniform(stream) < _EXCHANGE:
            partner = _neighbour(shop, sequence, index, step, 1 + hops)
            _reassign(shop, sequence, partner, old.machine)
            return min(index, partner)
    while uniform(stream) < _FURTHER:
        hops += 1
    goal = _neighbour(shop, sequence, index, step, hops)
    _carry(shop, sequence, spare, index, goal, step)
    return min(index, goal)


@inlined
def _other_option(shop: Shop, stream: Array, current: int) -> int:
    """The quicker of two drawn at random."""
    operation = shop.operations[shop.options[current].operation]
    one: int = operation.first + below(stream, operation.stop - operation.first - 1)
    other: int = operation.first + below(stream, operation.stop - operation.first - 1)
    one, other = one + (one >= current), other + (other >= current)
    return one if shop.options[one].duration <= shop.options[other].duration else other


@inlined
def _neighbour(shop: Shop, sequence: Array, index: int, step: int, hops: int) -> int:
    """The index of the operation `hops` places from this one on its machine, or of the farthest."""
    machine, found = shop.options[sequence[index]].machine, index
    while hops and 0 <= index + step < len(sequence):
        index += step
        if shop.options[sequence[index]].machine == machine:
            found, hops = index, hops - 1
    return found


@inlined
def _reassign(shop: Shop, sequence: Array, index: int, machine: int) -> None:
    """Put the operation at `index` on `machine`, if it can run there."""
    operation = shop.operations[shop.options[sequence[index]].operation]
    for option in range(operation.first, operation.stop):
        if shop.options[option].machine == machine:
            sequence[index] = option


@inlined
def _carry(shop: Shop, sequence: Array, spare: Array, origin: int, goal: int, step: int) -> None:
    """Carry the operation at `origin` past `goal`, with those of its job that lie between."""
    job, carried, free = shop.options[sequence[origin]].job, 0, origin
    for index in range(origin, goal + step, step):
        if shop.options[sequence[index]].job == job:
            spare[carried] = sequence[index]
            carried += 1
        else:
            sequence[free] = sequence[index]
            free += step
    for index in range(carried):
        sequence[free + index * step] = spare[index]
