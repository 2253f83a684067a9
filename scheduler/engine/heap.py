"""Binary heaps of items by key. Each is a stretch of an array, from `base` on."""

from typing import Any

import numpy as np

from scheduler.compiler.jit import inlined
from scheduler.engine.shop import INDEX, Array, record

ENTRY = record(key=np.float64, item=np.int64)


@inlined
def push(heap: Array, base: int, size: int, key: float, item: int) -> None:
    """Add to a heap that has `size` entries so far."""
    while size:
        parent = heap[INDEX(base + ((size - 1) >> 1))]
        if _precedes(parent, key, item):
            break
        heap[INDEX(base + size)] = parent
        size = (size - 1) >> 1
    entry = heap[INDEX(base + size)]
    entry.key, entry.item = key, item


@inlined
def pop(heap: Array, base: int, size: int) -> None:
    """Remove the first entry, which leaves `size` of them."""
    key, item, hole = heap[INDEX(base + size)].key, heap[INDEX(base + size)].item, 0
    while 2 * hole + 1 < size:
        lower = 2 * hole + 1
        other = heap[INDEX(base + min(lower + 1, size - 1))]
        lower += not _precedes(heap[INDEX(base + lower)], other.key, other.item)
        heap[INDEX(base + hole)] = heap[INDEX(base + lower)]
        hole = lower
    push(heap, base, hole, key, item)


@inlined
def _precedes(entry: Any, key: float, item: int) -> bool:
    return bool((entry.key < key) | ((entry.key == key) & (entry.item <= item)))
