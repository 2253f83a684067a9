"""A clock that stands still while kernels are compiled or loaded, so that no limit pays for it."""

import threading
import time


class _Stopwatch:
    def __init__(self) -> None:
        self.pauses = 0  # how many are open: they nest, and come from several threads
        self._lost, self._since = 0.0, 0.0
        self._lock = threading.RLock()

    def seconds(self) -> float:
        with self._lock:
            return (self._since if self.pauses else time.perf_counter()) - self._lost

    def pause(self) -> None:
        with self._lock:
            self._since = self._since if self.pauses else time.perf_counter()
            self.pauses += 1

    def resume(self) -> None:
        with self._lock:
            self.pauses -= 1
            self._lost += 0 if self.pauses else time.perf_counter() - self._since


stopwatch = _Stopwatch()
