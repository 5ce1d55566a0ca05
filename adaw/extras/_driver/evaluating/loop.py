"""Taking a run to the end of its budget, and what every way out of it has in common."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import partial
from inspect import unwrap
from typing import Any

import numpy as np

from adaw._core.source import edits
from adaw._shared.progress import progress_bar
from adaw.algorithms import adaw as heart
from adaw.extras._driver.evaluating.evaluator import Evaluator
from adaw.extras._driver.results.result import Result
from adaw.extras._driver.run.course import Evolved
from adaw.extras._driver.run.ledger import Ledger
from adaw.problems import Problem


class _Stopped(Exception):
    """The callback has ended the run."""


class _Audience:
    """The progress bar and the callback."""

    def __init__(self, run: Ledger | Evolved, callback: Any, progress: bool | None) -> None:
        self._run = run
        self._callback = callback
        _, budget, self._reported = run.progress()
        self.bar = progress_bar(progress, unit=" evaluations", delay=2, total=budget)

    def report(self) -> None:
        evaluations, self.bar.total, generations = self._run.progress()
        self.bar.update(evaluations - self.bar.n)
        if self._callback and generations > self._reported:
            self._reported = generations
            try:
                answer = self._callback(self._run.result())
            except StopIteration:  # as in SciPy
                answer = True
            if isinstance(answer, bool | np.bool_) and answer:  # not just any truthy value
                raise _Stopped


def hand_over(run: Evolved, problem: Problem, callback: Any, progress: bool | None) -> Any:
    """The result of a run that `evolve` makes; None if it cannot, and nothing has happened."""
    audience = _Audience(run, callback, progress)
    with _carrying(run.result), audience.bar, suppress(_Stopped):
        if not run.make(problem, audience.report):
            return None
    return run.result()


def drive(
    ledger: Ledger,
    evaluator: Evaluator,
    batch: int,
    asynchronous: bool = False,
    callback: Any = None,
    progress: bool | None = False,
) -> Result:
    """Evaluate a ledger's trials until its budget is spent. The arguments are `minimize`'s.

    On every way out, what has returned is kept, and what was cut off stays pending.
    """
    interruptions = evaluator.interruptions
    audience = _Audience(ledger, callback and partial(interruptions.call, callback), progress)
    with _carrying(ledger.result):
        with interruptions, audience.bar:
            try:
                with suppress(_Stopped):
                    _serve(ledger, evaluator, batch, asynchronous, audience)
            except BaseException as error:
                evaluator.finish(ledger, _unwrapped(error))
                interruptions.release()  # it may be what caused the error
                raise
            evaluator.finish(ledger, None)
        return ledger.final_result()


def _serve(
    ledger: Ledger, evaluator: Evaluator, batch: int, asynchronous: bool, audience: _Audience
) -> None:
    """The driver's own loop."""
    if edits("the loop", {"evolve": unwrap(heart.evolve), "reproduce": unwrap(heart.reproduce)}):
        raise ValueError(
            "You have edited `evolve` or `reproduce`, but this run needs the driver's loop, "
            "which would ignore that. Call adaw.evolve, or move the edit to a method of the search."
        )
    evaluate = evaluator.one_by_one(audience.bar)
    # A skipped exception fails a whole call, so then calls stay as small as was asked.
    whole_sets = batch == 1 and evaluator.vectorized and not (evaluator.skip or asynchronous)
    while not ledger.is_done():
        if whole_sets:
            batch = ledger.independent()
        if batch == 1 and evaluator.here and ledger.sweep(evaluate):
            pass
        elif asynchronous:
            while evaluator.under_way < evaluator.count and (numbers := ledger.issue(batch)):
                evaluator.submit(numbers, calls=1)
            evaluator.collect(ledger)
        else:
            if not evaluator.under_way:
                evaluator.submit(ledger.issue(batch), calls=evaluator.count)
            evaluator.collect(ledger)
        evaluator.interruptions.release()
        audience.report()


@contextmanager
def _carrying(result: Callable[[], Result]) -> Iterator[None]:
    """Give any exception the result so far."""
    try:
        yield
    except BaseException as raised:
        cause: Any = _unwrapped(raised)
        with suppress(AttributeError):  # a few exception classes take no attributes
            cause.result = result()
            cause.add_note(
                f"The {cause.result.evaluations:,} evaluations so far are in this exception's "
                "`result` attribute (at a prompt: sys.last_value.result)."
            )
        if cause is raised:
            raise
        raise cause from None


def _unwrapped(error: BaseException) -> BaseException:
    """Ctrl-C during a call into compiled code arrives inside a SystemError. Take it out."""
    cause: BaseException | None = error
    while isinstance(cause, SystemError):
        cause = cause.__cause__
    if isinstance(cause, KeyboardInterrupt):
        return cause
    return error
