"""Driving a ledger to the end of its budget, and what every way out of a run has in common."""

from collections.abc import Callable
from contextlib import suppress
from functools import partial
from inspect import unwrap

import numpy as np
from tqdm import tqdm

from adaw._core.checks import AnyFunction
from adaw._core.source import edits
from adaw._shared.progress import progress_bar
from adaw.algorithms import adaw as heart
from adaw.algorithms._protocol import EvaluationError, has_own_sample
from adaw.algorithms.base import Search
from adaw.extras._driver.evaluating.evaluator import Evaluator
from adaw.extras._driver.evaluating.sweep import can_sweep, sweep
from adaw.extras._driver.results.result import Result
from adaw.extras._driver.run.ledger import Ledger
from adaw.problems.base import Compiled

Callback = Callable[[Result], bool | None]


class _Stopped(Exception):
    """The callback has ended the run."""


class _Audience:
    """The progress bar and the callback."""

    def __init__(
        self, ledger: Ledger, callback: Callback | None, bar: tqdm, call: AnyFunction
    ) -> None:
        self.call = call  # `Interruptions.call`
        self.ledger = ledger
        self.callback = callback
        self.bar = bar
        self.reported = ledger.run.generation

    def report(self) -> None:
        run = self.ledger.run
        if not self.bar.disable:
            self.bar.total = run.budget
            self.bar.update(self.ledger.evaluations - self.bar.n)
        if self.callback and run.generation > self.reported and run.spent > self.ledger.failures:
            self.reported = run.generation
            try:
                answer = self.call(self.callback, self.ledger.result())
            except StopIteration:  # as in SciPy
                answer = True
            if isinstance(answer, bool | np.bool_) and answer:  # not just any truthy value
                raise _Stopped


def drive(
    ledger: Ledger,
    evaluator: Evaluator,
    batch: int,
    asynchronous: bool = False,
    callback: Callback | None = None,
    progress: bool | None = False,
) -> Result:
    """Evaluate a ledger's trials until its budget is spent. The arguments are `minimize`'s.

    On every way out, what has returned is kept, and what was cut off stays pending.
    """
    interruptions = evaluator.interruptions
    interruptions.durable = ledger.journal is not None
    bar = progress_bar(progress, unit=" evaluations", delay=2, total=ledger.run.budget)
    audience = _Audience(ledger, callback, bar, interruptions.call)
    try:
        with interruptions, bar:
            try:
                with suppress(_Stopped):
                    if batch == 1 and _needs_no_service(ledger, evaluator):
                        interruptions.call(partial(_follow_evolve, ledger, evaluator), audience)
                    if not ledger.run.done:
                        _serve(ledger, evaluator, batch, asynchronous, audience)
            except BaseException as error:
                evaluator.finish(ledger, _unwrapped(error))
                interruptions.release()  # it may be what caused the error
                raise
            evaluator.finish(ledger, None)
        return ledger.final_result()
    except BaseException as raised:
        cause = _unwrapped(raised)
        with suppress(AttributeError):  # a few exception classes take no attributes
            cause.result = ledger.result()  # type: ignore[attr-defined]
            cause.add_note(
                f"The {ledger.evaluations:,} evaluations so far are in this exception's "
                "`result` attribute (at a prompt: sys.last_value.result)."
            )
        if cause is raised:
            raise
        raise cause from None


def _needs_no_service(ledger: Ledger, evaluator: Evaluator) -> bool:
    """Whether the run is the paper's protocol on a built-in problem, and nothing more."""
    services = (
        ledger.record,  # a checkpoint and a prior bring one
        ledger.run.log,
        has_own_sample(ledger.run.algorithm or ledger.run.planner),
        ledger.settings["weights"],
        ledger.settings["x0"],
        ledger.space.discrete,
        ledger.space.memory,
        ledger.reader.flipped,
    )
    return isinstance(evaluator.problem.fun, Compiled) and evaluator.here and not any(services)


def _follow_evolve(ledger: Ledger, evaluator: Evaluator, audience: _Audience) -> None:
    """Let `evolve` make the run, and keep the ledger up to date."""
    run = ledger.run

    def watch(search: Search, generation: int) -> None:
        run.catch_up(search, generation)
        ledger.evaluations = run.spent
        audience.report()

    try:
        heart.evolve(
            evaluator.problem,
            run.planner,
            evaluations=run.budget,
            population=run.size,
            seed=ledger.settings["seed"],
            watch=watch,
        )
    except EvaluationError:
        if run.spent:  # otherwise nothing has happened yet, and the driver's loop can take over
            raise


def _serve(
    ledger: Ledger, evaluator: Evaluator, batch: int, asynchronous: bool, audience: _Audience
) -> None:
    """The driver's own loop."""
    if edits("the loop", {"evolve": unwrap(heart.evolve), "reproduce": unwrap(heart.reproduce)}):
        raise ValueError(
            "You have edited `evolve` or `reproduce`, but this run needs the driver's loop, "
            "which would ignore that. Call adaw.evolve, or move the edit to a method of the search."
        )
    run = ledger.run
    interruptions = evaluator.interruptions
    evaluate = evaluator.one_by_one(ledger, audience.bar)
    # A skipped exception fails a whole call, so then calls stay as small as was asked.
    whole_sets = batch == 1 and evaluator.vectorized and not (evaluator.skip or asynchronous)
    while not run.done:
        if whole_sets:
            batch = run.independent
        if batch == 1 and evaluator.here and can_sweep(ledger):
            sweep(ledger, evaluate, interruptions)
        elif asynchronous:
            while evaluator.under_way < evaluator.count and (numbers := ledger.issue(batch)):
                evaluator.submit(numbers, calls=1)
            evaluator.collect(ledger)
        else:
            if not evaluator.under_way:
                evaluator.submit(ledger.issue(batch), calls=evaluator.count)
            evaluator.collect(ledger)
        interruptions.release()
        audience.report()


def _unwrapped(error: BaseException) -> BaseException:
    """Ctrl-C during a call into compiled code arrives inside a SystemError. Take it out."""
    cause: BaseException | None = error
    while isinstance(cause, SystemError):
        cause = cause.__cause__
    if isinstance(cause, KeyboardInterrupt):
        return cause
    return error
