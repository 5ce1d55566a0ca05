"""Threads or processes that call a function. Each stands alone, so it can hang or die alone."""

import copy
import math
import os
import pickle
import signal
from collections.abc import Callable
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Future, wait
from dataclasses import dataclass
from functools import cache, cached_property
from queue import SimpleQueue
from threading import Thread
from time import perf_counter
from typing import Any

from adaw._core.checks import AnyFunction
from adaw._shared.processes import end_with
from adaw.problems._answers import Failure

POLL = 0.05  # seconds between looks at the clock and at signals
_received: list[bytes] = []  # in a worker process: the pickled function


class Died(Failure):
    """The failure of a call whose process ended."""


def attempt(fun: Callable[[Any], Any], x: Any, skip: bool) -> tuple[Any, float]:
    """What the function returns, and the seconds that it took."""
    began = perf_counter()
    try:
        given = fun(x)
    except Exception as error:
        if not skip:
            raise
        given = Failure(f"the function raised {error!r:.200}")
    return given, perf_counter() - began


def _attempt_on_worker(fun: AnyFunction | None, x: Any, skip: bool) -> tuple[Any, float]:
    if fun is None:
        fun = _function()
    return copy.deepcopy(attempt(fun, x, skip))  # the function may reuse its buffer


def _prepare_process(pickled: bytes, parent: int) -> None:
    # Ctrl-C reaches the whole process group, and the evaluation under way is to survive it.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    _received.append(pickled)
    end_with(parent)


@cache
def _function() -> AnyFunction:
    """A process keeps its one copy, and so whatever that has loaded."""
    return pickle.loads(_received[0])


def _load() -> None:
    _function()


class _Thread:
    """An executor of one thread that, unlike Python's own, does not keep a program from ending."""

    def __init__(self) -> None:
        self._calls: SimpleQueue[Any] = SimpleQueue()
        Thread(target=self._work, daemon=True).start()

    def _work(self) -> None:
        for future, function, arguments in iter(self._calls.get, None):
            try:
                future.set_result(function(*arguments))
            except BaseException as error:
                future.set_exception(error)

    def submit(self, function: AnyFunction, *arguments: Any) -> Future[Any]:
        future: Future[Any] = Future()
        self._calls.put((future, function, arguments))
        return future

    def shutdown(self, **_: bool) -> None:
        self._calls.put(None)


@dataclass
class _Call:
    numbers: list[int]
    worker: Any
    began: float = math.inf  # until the worker is ready


class Workers:
    """The calls under way, and the workers that are idle."""

    def __init__(self, fun: Any, skip: bool, backend: str, timeout: float | None) -> None:
        self.fun = fun
        self.skip = skip
        self.on_threads = backend == "threads"
        self.timeout = timeout or math.inf
        self.running: dict[Future[Any], _Call] = {}
        self._idle: list[Any] = []

    def start(self, numbers: list[int], argument: Any) -> None:
        """Begin the call for these trials, on an idle worker or a new one."""
        if self._idle or self.on_threads:
            call = _Call(numbers, self._idle.pop() if self._idle else _Thread(), perf_counter())
        else:  # the time to start up does not count against the first design
            call = _Call(numbers, self._new_process())
            ready = call.worker.submit(_load)
            ready.add_done_callback(lambda _: setattr(call, "began", perf_counter()))
        fun = self.fun if self.on_threads else None
        try:
            self.running[call.worker.submit(_attempt_on_worker, fun, argument, self.skip)] = call
        except BrokenExecutor:
            if call.began == math.inf:
                raise
            self.start(numbers, argument)  # it died while idle, which is no design's fault

    @cached_property
    def _pickled(self) -> bytes:
        from joblib.externals.loky.backend.reduction import dumps  # slow to import

        return bytes(dumps(self.fun))

    def _new_process(self) -> Any:
        from joblib.externals.loky import ProcessPoolExecutor

        return ProcessPoolExecutor(
            1, initializer=_prepare_process, initargs=(self._pickled, os.getpid())
        )

    def next_answer(self, meanwhile: Callable[[], None]) -> tuple[list[int], Any, float]:
        """The trials, the answer and the seconds of the next call to end or to run out of time.

        While none has, `meanwhile` is called from time to time.
        """
        overrun = Failure(f"it timed out after {self.timeout:g} s")
        while True:
            oldest = min(self.running, key=lambda future: self.running[future].began)
            left = self.running[oldest].began + self.timeout - perf_counter()
            if left <= 0 and not oldest.done():
                return self._drop(oldest, overrun)
            done, _ = wait(self.running, min(max(left, 0), POLL), FIRST_COMPLETED)
            if done:
                break
            meanwhile()
        future = min(done, key=lambda future: self.running[future].numbers)
        if type(future.exception()).__name__ == "TerminatedWorkerError":
            return self._drop(future, Died("the worker process died"))
        call = self.running.pop(future)
        self._idle.append(call.worker)
        given, seconds = future.result()
        if seconds > self.timeout:  # it ended while nobody was looking
            given = overrun
        return call.numbers, given, seconds

    def _drop(self, future: Future[Any], failure: Failure) -> tuple[list[int], Any, float]:
        call = self.running.pop(future)
        call.worker.shutdown(wait=True, kill_workers=True)
        return call.numbers, failure, max(perf_counter() - call.began, 0)

    def close(self) -> None:
        """Let all workers go, and stop those that are still busy."""
        for call in self.running.values():
            call.worker.shutdown(wait=True, kill_workers=True)
        for worker in self._idle:
            worker.shutdown(wait=False)
        self.running.clear()
        self._idle.clear()
