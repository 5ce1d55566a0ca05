"""A run's CPU time, without that of compiling."""

import threading
import time
from typing import Any

from numba.core import event


class Clock(event.Listener):
    """Stands still while numba compiles, or loads what it has compiled. It runs within `with`."""

    def __enter__(self) -> "Clock":
        self._thread = threading.current_thread()
        self._now = time.process_time
        if self._thread is not threading.main_thread():  # on a cluster, runs share a process
            self._now = time.thread_time
        self._depth = 0
        self.seconds = -self._now()
        event.register("numba:compiler_lock", self)
        return self

    def __exit__(self, *_: object) -> None:
        event.unregister("numba:compiler_lock", self)
        self.seconds += self._now()

    def on_start(self, _: Any) -> None:
        """Stop, unless it has stopped already: one compilation may start another."""
        if threading.current_thread() is self._thread:
            if not self._depth:
                self.seconds += self._now()
            self._depth += 1

    def on_end(self, _: Any) -> None:
        """Go on, if that was the outermost."""
        if threading.current_thread() is self._thread:
            self._depth -= 1
            if not self._depth:
                self.seconds -= self._now()
