"""Whether a kernel can be called without waiting for the compiler."""

from collections.abc import Callable
from typing import Any


def is_interpreted(kernel: Callable[..., Any]) -> bool:
    return not hasattr(kernel, "signatures")


def is_compiled(kernel: Any) -> bool:
    """Whether it has been loaded, or is in the cache on disk."""
    try:
        return bool(kernel.signatures or kernel._cache._cache_file._load_index())
    except Exception:  # there is no cache, or it is damaged
        return False
