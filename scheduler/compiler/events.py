"""What happens around a compilation: the stopwatch stands still, and Ctrl-C can end it."""

import gc
from contextlib import AbstractContextManager
from typing import Any

from numba.core import event

from scheduler.compiler.stopwatch import stopwatch


class _Pauses(event.Listener):  # type: ignore[misc]
    """Compiling makes millions of objects that stay, so collecting garbage only slows it."""

    depth, collected = 0, True

    def on_start(self, started: Any) -> None:
        if not self.depth:
            self.collected = gc.isenabled()
            gc.disable()
        self.depth += 1
        stopwatch.pause()

    def on_end(self, ended: Any) -> None:
        stopwatch.resume()
        self.depth -= 1
        if self.collected and not self.depth:
            gc.enable()


class _Abandon(event.Listener):  # type: ignore[misc]
    def on_start(self, started: Any) -> None:
        raise KeyboardInterrupt

    def on_end(self, ended: Any) -> None:
        pass


def abandoning() -> AbstractContextManager[object]:
    """Within this, a compilation ends at its next pass: it can take many seconds."""
    return event.install_listener("numba:run_pass", _Abandon())  # type: ignore[no-any-return]


event.register("numba:compiler_lock", _Pauses())
