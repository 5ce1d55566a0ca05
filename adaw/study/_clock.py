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
        self._stops: list[float] = []  # one compilation may start another
        self.seconds = -self._now()
        event.register("numba:compiler_lock", self)
        return self

    def __exit__(self, *_: object) -> None:
        event.unregister("numba:compiler_lock", self)
        self.seconds += self._now()

    def on_start(self, _: Any) -> None:
        """Note what it shows."""
        if threading.current_thread() is self._thread:
            self._stops.append(self.seconds + self._now())

    def on_end(self, _: Any) -> None:
        """Go on from there."""
        if threading.current_thread() is self._thread:
            self.seconds = self._stops.pop() - self._now()
