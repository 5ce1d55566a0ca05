"""Ctrl-C and SIGTERM, held back while an answer is on its way into the record."""

import os
import signal
import threading
from collections.abc import Callable
from time import monotonic
from types import FrameType
from typing import Any, Self

INSISTENCE = 2.0  # seconds after which a second signal no longer waits behind a held one


class Interruptions:
    """Within `with`, a signal takes effect only inside `call`, or at the next `release`.

    Python's handlers are kept, and only called later. If `durable`, a SIGTERM that would kill the
    process at once is held too, and kills it when the block ends.
    """

    def __init__(self, durable: bool = False) -> None:
        self.durable = durable
        self.count = 0  # of the signals so far
        self.terminated = False
        self._held: list[int] = []
        self._since = 0.0
        self._handlers: dict[int, Any] = {}

    def __enter__(self) -> Self:
        if threading.current_thread() is threading.main_thread():  # no other gets signals
            for number in (signal.SIGINT, signal.SIGTERM):
                handler = signal.getsignal(number)
                fatal = number == signal.SIGTERM and handler == signal.SIG_DFL
                if callable(handler) or (fatal and self.durable):
                    self._handlers[number] = handler
                    signal.signal(number, self._arrived)
        return self

    def __exit__(self, error: Any, *_: object) -> None:
        self.restore()
        if self.terminated:
            signal.raise_signal(signal.SIGTERM)
        if error is None:
            self.release()

    def restore(self) -> None:
        """Put the earlier handlers back, unless the user's function has set others."""
        for number, handler in self._handlers.items():
            if signal.getsignal(number) == self._arrived:
                signal.signal(number, handler)

    def call(self, function: Callable[[Any], Any], argument: Any) -> Any:
        """Call a function that may be interrupted. Once it has returned, its value is safe."""
        if self._held:
            self.release()
        return function(argument)

    def release(self, frame: FrameType | None = None) -> None:
        """Let the held signals take effect. As a rule, that raises."""
        if self.terminated and self._held:
            self._held.clear()
            raise SystemExit(128 + signal.SIGTERM)
        while self._held:
            number = self._held.pop(0)
            self._handlers[number](number, frame)

    def _arrived(self, number: int, frame: FrameType | None) -> None:
        self.count += 1
        self.terminated |= not callable(self._handlers[number])
        if not self._held:
            self._since = monotonic()
        self._held.append(number)
        if self._is_within_call(frame) or monotonic() - self._since > INSISTENCE:
            self.release(frame)

    def _is_within_call(self, frame: FrameType | None) -> bool:
        """The stack tells. A flag would be cleared only after the function had returned."""
        while frame := frame and frame.f_back:
            if frame.f_code is self.call.__code__ and frame.f_locals["self"] is self:
                return True
        return False


def _restore_in_child() -> None:
    """A process that the user's function forks is no part of the run."""
    owner = getattr(signal.getsignal(signal.SIGTERM), "__self__", None)
    if isinstance(owner, Interruptions):
        owner.restore()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_restore_in_child)
