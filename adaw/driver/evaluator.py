"""Calling the user's function: one design or a batch, here or on workers."""

import copy
import sys
from collections.abc import Callable, Iterator
from concurrent.futures import Executor, ThreadPoolExecutor, as_completed
from typing import Any

import numpy as np

from adaw.checks import Array, one_of, whole
from adaw.driver.answers import Answer, AnswerReader, Failure
from adaw.problems.base import Problem

MAX_WORKERS = 4096
SQUARE = 15  # a batch with no more rows might have as many objectives


def _attempt(fun: Callable[[Array], Any], x: Array, skip: bool) -> Any:
    try:
        return fun(x)
    except Exception as error:
        if not skip:
            raise
        return Failure(f"the function raised {error!r:.200}")


def _attempt_on_worker(fun: Callable[[Array], Any], x: Array, skip: bool) -> Any:
    return copy.deepcopy(_attempt(fun, x, skip))  # the function may reuse its buffer


class Evaluator:
    """The function always gets its own copy of the designs."""

    def __init__(
        self, problem: Problem, reader: AnswerReader, workers: int, backend: str, on_error: str
    ) -> None:
        one_of("on_error", on_error, ("raise", "skip"))
        one_of("backend", backend, ("threads", "processes"))
        self.workers, self.backend = whole("workers", workers, 1, MAX_WORKERS), backend
        self.fun, self.vectorized = problem.fun, problem.vectorized
        self.reader, self.skip = reader, on_error == "skip"
        self._pool: Executor | None = None
        self._oriented = False

    def one(self, x: Array) -> Answer:
        if self.vectorized:
            return self._read(_attempt(self.fun, x[None].copy(), self.skip), 1)[0]
        if not self.skip:
            return self.reader.one(self.fun(x.copy()))
        answer = _attempt(self.fun, x.copy(), self.skip)
        return answer if isinstance(answer, Failure) else self.reader.one(answer)

    def batch(self, X: Array, record: Callable[[int, Answer], None]) -> None:
        """Evaluate the rows of X, and `record` each by its row as soon as it is done."""
        parts = min(len(X), self.workers) if self.vectorized else len(X)
        chunks = np.array_split(np.arange(len(X)), parts) if parts > 1 else [np.arange(len(X))]
        if self.vectorized and not self._oriented and 1 < len(chunks[0]) <= SQUARE:
            chunks[:1] = np.split(chunks[0], [1])  # one row shows whether answers are transposed
        self._oriented = True
        inputs = [X[rows] if self.vectorized else X[rows[0]].copy() for rows in chunks]
        if self.workers == 1:
            for rows, x in zip(chunks, inputs):
                for pair in zip(rows, self._read(_attempt(self.fun, x, self.skip), len(rows))):
                    record(*pair)
            return
        pool = self._pool = self._pool or self._open_pool()
        futures = {
            pool.submit(_attempt_on_worker, self.fun, x, self.skip): rows
            for rows, x in zip(chunks, inputs)
        }
        errors: list[BaseException] = []
        for future in _finishing(futures, errors):
            rows = futures[future]
            try:
                answers = self._read(future.result(), len(rows))
            except BaseException as error:  # first keep what the other workers have under way
                errors.append(error)
                for other in futures:
                    other.cancel()
                continue
            interrupted = bool(errors) and isinstance(errors[0], KeyboardInterrupt)
            for row, answer in zip(rows, answers):
                if not (interrupted and isinstance(answer, Failure)):  # Ctrl-C may be its cause
                    record(row, answer)
        if errors:
            raise errors[0]

    def _read(self, answer: Any, rows: int) -> list[Answer]:
        if isinstance(answer, Failure):
            return [answer] * rows
        return self.reader.many(answer, rows) if self.vectorized else [self.reader.one(answer)]

    def _open_pool(self) -> Executor:
        if self.backend == "threads":
            return ThreadPoolExecutor(self.workers)
        from joblib.externals.loky import ProcessPoolExecutor

        return ProcessPoolExecutor(self.workers)

    def close(self) -> None:
        if self._pool is not None:
            self._pool.shutdown(wait=False)


def _finishing(futures: dict[Any, Any], errors: list[BaseException]) -> Iterator[Any]:
    """The futures as they finish. After Ctrl-C, those already under way, until a second one."""
    waiting = set(futures)
    try:
        for future in as_completed(futures):
            waiting.remove(future)
            yield future
    except KeyboardInterrupt as interrupt:
        errors.insert(0, interrupt)
        running = [future for future in waiting if not future.cancel()]
        print(
            "adaw: finishing the evaluations under way. Ctrl-C again drops them.", file=sys.stderr
        )
        yield from as_completed(running)
