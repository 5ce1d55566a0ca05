"""Calling the user's function: one design or a batch, here or on workers."""

from collections import deque
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from tqdm import tqdm

from adaw._core.checks import Array, check_range, one_of, whole
from adaw._shared.progress import say
from adaw.extras._driver.evaluating.interruptions import Interruptions
from adaw.extras._driver.evaluating.workers import Died, Workers, attempt
from adaw.extras._driver.run.ledger import Ledger
from adaw.extras._driver.run.settings import Setup
from adaw.problems._answers import Answer, Failure
from adaw.problems.base import Problem

MAX_WORKERS = 4096
SQUARE = 15  # a batch with no more rows might have as many objectives


class Evaluator:
    """Evaluates a ledger's trials. The function always gets its own copy of the designs."""

    def __init__(
        self,
        problem: Problem,
        setup: Setup,
        workers: int = 1,
        backend: str = "threads",
        on_error: str = "raise",
        timeout: float | None = None,
    ) -> None:
        one_of("on_error", on_error, ("raise", "skip"))
        one_of("backend", backend, ("threads", "processes"))
        if timeout is not None:
            check_range("timeout", timeout, 1e-3, 1e9)
        self.count = whole("workers", workers, 1, MAX_WORKERS)
        self._space = setup.space
        self._reader = setup.reader
        self.fun = problem.fun
        self.vectorized = problem.vectorized
        self.skip = on_error == "skip"
        self.here = self.count == 1 and backend == "threads" and timeout is None
        self.workers = Workers(self.fun, self.skip, backend, timeout)
        self.waiting: deque[list[int]] = deque()  # the trials of each call yet to be made
        self.interruptions = Interruptions()
        self._signals: dict[int, int] = {}  # their count when a call began, by its first trial
        self._oriented = False

    @property
    def under_way(self) -> int:
        """The number of calls that have been submitted and not collected."""
        return len(self.waiting) + len(self.workers.running)

    def one_by_one(self, bar: tqdm) -> Callable[[Array], Answer]:
        """The quickest way from a design to its answer, for `Ledger.sweep`."""
        fun = self.fun
        interruptions = self.interruptions
        call = interruptions.call
        read = self._reader.one
        is_plain = bar.disable and not (self.vectorized or self.skip or self._space.variables)

        def evaluate(design: Array) -> Answer:
            signals = interruptions.count
            if is_plain:
                answer = read(call(fun, design.copy()))
            else:
                bar.update()
                answer = self.aside(design)
            if interruptions.count != signals and isinstance(answer, Failure):
                return evaluate(design)  # the signal may have reached the simulator
            return answer

        return evaluate

    def aside(self, design: Array) -> Answer:
        """The answer for a design, whether it is a trial or not."""
        argument = self._argument(design[None])
        if self.here:
            given, _ = self._attempt(argument)
        else:
            self.workers.start([], argument)
            _, given, _ = self.workers.next_answer(lambda: None)
        return self._read(given, 1)[0]

    def _attempt(self, argument: Any) -> tuple[Any, float]:
        self.interruptions.release()
        return attempt(partial(self.interruptions.call, self.fun), argument, self.skip)

    def _argument(self, X: Array) -> Any:
        """What the function is given: all the rows if it is vectorised, or else the only one."""
        return self._space.argument(X if self.vectorized else X[0])

    def submit(self, numbers: list[int], calls: int) -> None:
        """Queue trials, for a vectorised function in at most that many calls."""
        if not (self.vectorized and numbers):
            self.waiting.extend([number] for number in numbers)
            return
        chunks = [rows.tolist() for rows in np.array_split(numbers, min(len(numbers), calls))]
        if not self._oriented and 1 < len(chunks[0]) <= SQUARE:
            chunks[:1] = chunks[0][:1], chunks[0][1:]  # one row shows if answers are transposed
        self._oriented = True
        self.waiting.extend(chunks)

    def collect(self, ledger: Ledger) -> None:
        """Start what can be started, and enter the answer of the next call to end."""
        while self.waiting and len(self.workers.running) < self.count:
            numbers = self.waiting.popleft()
            argument = self._argument(ledger.designs(numbers))
            self._signals[numbers[0]] = self.interruptions.count
            if self.here:
                return self._enter(ledger, numbers, *self._attempt(argument))
            self.workers.start(numbers, argument)
        self._enter(ledger, *self.workers.next_answer(self.interruptions.release))

    def finish(self, ledger: Ledger, error: BaseException | None) -> None:
        """Keep the evaluations under way, though the run ends. One more signal drops them."""
        interruptions = self.interruptions
        if isinstance(error, KeyboardInterrupt | SystemExit):
            interruptions.count += 1  # also if it reached us as an exception only
            if self.workers.running and not interruptions.terminated:
                say("adaw: finishing the evaluations under way. Ctrl-C again drops them.")
        errors = []
        try:
            while self.workers.running:
                waited = len(self.workers.running)
                try:
                    self._enter(ledger, *self.workers.next_answer(self._go_on_waiting))
                except BaseException as later:
                    if len(self.workers.running) == waited:  # it is a signal, and no call's error
                        raise
                    errors.append(later)
        finally:
            self.workers.close()
        if errors and error is None:  # the first error is the one reported
            raise errors[0]

    def _go_on_waiting(self) -> None:
        self.interruptions.release()
        if self.interruptions.terminated:
            raise SystemExit

    def _enter(self, ledger: Ledger, numbers: list[int], given: Any, seconds: float) -> None:
        # A signal may also have reached the simulator. What then fails is to be tried again.
        disturbed = self._signals.pop(numbers[0]) != self.interruptions.count
        if isinstance(given, Died) and not (self.skip or disturbed):
            raise RuntimeError(
                f"At {self._space.where(ledger.designs(numbers)[0])}, {given.cause}. "
                'With on_error="skip", that counts as one failure.'
            )
        answers = {}
        for number, answer in zip(numbers, self._read(given, len(numbers))):
            if disturbed and isinstance(answer, Failure):
                self.waiting.append([number])
            else:
                answers[number] = answer, seconds / len(numbers)
        if answers:
            try:
                ledger.write(answers)
            finally:  # on a full disk, the result still has them
                ledger.enter(answers)

    def _read(self, given: Any, rows: int) -> list[Answer]:
        if isinstance(given, Failure):
            return [given] * rows
        if self.vectorized:
            return self._reader.many(given, rows)
        return [self._reader.one(given)]
