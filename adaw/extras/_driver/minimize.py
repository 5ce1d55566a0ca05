"""`minimize`: a whole run in one call."""

import warnings
from collections.abc import Callable
from contextlib import ExitStack, closing
from dataclasses import replace
from typing import Any

from numpy.typing import ArrayLike

from adaw._core.checks import strict_keywords, whole
from adaw._shared.files import PathLike
from adaw.algorithms.base import Algorithm
from adaw.extras._driver.checkpoints.journal import Journal
from adaw.extras._driver.checkpoints.replay import open_ledger
from adaw.extras._driver.evaluating.evaluator import Evaluator
from adaw.extras._driver.evaluating.loop import drive, hand_over
from adaw.extras._driver.problems import as_problem
from adaw.extras._driver.results.result import Result
from adaw.extras._driver.run.course import Evolved
from adaw.extras._driver.run.rescue import rescuing
from adaw.extras._driver.run.settings import History, Settings, Setup, distinct, set_up
from adaw.problems.base import Compiled, Problem


@strict_keywords
def minimize(
    fun: Any,
    bounds: Any = None,
    *,
    algorithm: str | Algorithm = "adaw",
    evaluations: int | None = None,
    population: int | None = None,
    seed: int | None = None,
    n_obj: int | None = None,
    n_constraints: int | None = None,
    integrality: Any = None,
    maximize: Any = None,
    weights: ArrayLike | None = None,
    x0: Any = None,
    prior: Any = None,
    noisy: bool | None = None,
    vectorized: bool = False,
    workers: int = 1,
    backend: str = "threads",
    batch_size: int | None = None,
    asynchronous: bool = False,
    timeout: float | None = None,
    on_error: str = "raise",
    record: bool | None = None,
    checkpoint: PathLike | None = None,
    callback: Callable[[Result], bool | None] | None = None,
    progress: bool | None = None,
    history: History = False,
) -> Result:
    """Find the best trade-offs between several objectives.

    Parameters
    ----------
    fun : callable, Problem or str
        `fun(x) -> objectives`, a `Problem`, a built-in problem's name, or a pymoo problem.
    bounds : array_like or dict
        A finite (low, high) pair for each variable, or `scipy.optimize.Bounds`. With a dict of
        named `Real`, `Integer` and `Choice` variables, `fun` is given a dict.
    algorithm : str or Algorithm
        A name in `adaw.ALGORITHMS`, or a configured object such as `adaw.AdaW(period=0.1)`.
    evaluations : int, optional
        The exact budget. The default follows the paper's protocol.
    population : int, optional
        The number of weights. The default follows the paper's protocol.
    seed : int, optional
        The same seed gives the same run. By default one is drawn, and kept in `result.seed`.
    n_obj : int, optional
        The number of objectives. By default it is learnt from the first answer.
    n_constraints : int, optional
        If given, `fun(x) -> (objectives, g)`, and a design is feasible where all g <= 0.
    integrality : bool or array_like of bool, optional
        Which variables are integers: a flag for each, or one for all.
    maximize : bool or array_like of bool, optional
        Which objectives are maximised: a flag for each, or one for all.
    weights : array_like, optional
        Your own initial weights, a row each.
    x0 : array_like, optional
        Designs to start with, a row each.
    prior : optional
        Earlier evaluations to start from, at no cost: (X, F), (X, F, G), a result or its trials.
    noisy : bool, optional
        Whether `fun` may be called on a design again. By default it never is.
    vectorized : bool
        Whether `fun` takes a matrix of designs, and returns a row for each.
    workers : int
        How many evaluations run at once.
    backend : {"threads", "processes"}
        What they run on.
    batch_size : int, optional
        How many designs are bred before their results are used. It defaults to `workers`;
        1 is the paper's steady-state algorithm.
    asynchronous : bool
        Whether a free worker gets a new design at once. The run then depends on timing.
    timeout : float, optional
        The seconds after which an evaluation is a failure.
    on_error : {"raise", "skip"}
        "raise" stops at an exception from `fun`; "skip" counts it as a failure, like a NaN.
    record : bool, optional
        Whether to keep every evaluation, for `result.front` and `result.trials()`. By default
        they are kept, except on a built-in problem.
    checkpoint : path, optional
        A file that records each evaluation. The same call, or a larger budget, continues from it.
    callback : callable, optional
        Called with the result so far after each generation. Return True to stop.
    progress : bool, optional
        Whether to show a bar. By default, in terminals and notebooks, after two seconds.
    history : bool, int or list of int
        The generations to keep in `result.history`: True for all, k for every k-th, or a list.

    Returns
    -------
    Result
        Any exception that ends a run, Ctrl-C included, carries the work so far as `error.result`.

    Examples
    --------
    >>> result = minimize(lambda x: (x[0] ** 2, (x[0] - 2) ** 2), [(-5, 5)], seed=1)
    >>> result.X[result.compromise()].round(1)
    array([1.])
    """
    problem = _problem(
        fun,
        bounds=bounds,
        n_obj=n_obj,
        n_constraints=n_constraints,
        integrality=integrality,
        maximize=maximize,
        vectorized=vectorized or None,
    )
    if callback is not None and not callable(callback):
        raise ValueError(f"callback must be a function, not {callback!r}.")
    setup = set_up(
        problem, algorithm, evaluations, population, seed, history, weights, x0, prior, noisy
    )
    evaluator = Evaluator(problem, setup, workers, backend, on_error, timeout)
    if batch_size is None:
        batch_size = 1 if asynchronous else workers
    batch = whole("batch_size", batch_size, 1)
    if not noisy:
        _drop_repeats(setup.settings)

    # Built-in problems keep the paper's protocol, in which a design may be evaluated again.
    built_in = isinstance(getattr(problem.fun, "__self__", problem.fun), Compiled)
    repeats = "reals" if built_in else "never"
    if record is None:
        record = not built_in
    record = record or checkpoint is not None
    is_serial = batch == 1 and evaluator.here
    if isinstance(problem.fun, Compiled) and is_serial and not record and _is_protocol(setup):
        run = Evolved(setup.started(repeats))
        with rescuing(run.result):
            if result := hand_over(run, problem, callback, progress):
                return result

    with ExitStack() as stack:
        journal = None
        if checkpoint is not None:
            journal = stack.enter_context(closing(Journal(checkpoint)))
            evaluator.interruptions.durable = True
        stack.callback(evaluator.workers.close)
        ledger = open_ledger(setup, repeats, journal, evaluator, record)
        if not journal:
            stack.enter_context(rescuing(ledger.result))
        return drive(ledger, evaluator, batch, asynchronous, callback, progress)


def _is_protocol(setup: Setup) -> bool:
    """Whether the run is the paper's protocol, and nothing more."""
    _, space, reader, settings, _ = setup
    brings_more = settings["weights"] or settings["x0"] or settings["prior"]
    return not (brings_more or settings["repeats"] == "never" or space.discrete or reader.flipped)


def _drop_repeats(settings: Settings) -> None:
    known = set(map(tuple, (settings["prior"] or {}).get("X", [])))
    new = [x for x in distinct(settings["x0"]) if tuple(x) not in known]
    if dropped := len(settings["x0"]) - len(new):
        warnings.warn(
            f"{dropped} rows of x0 repeat another or a prior one, and are not evaluated again.",
            stacklevel=4,
        )
    settings["x0"] = new


def _problem(fun: Any, **arguments: Any) -> Problem:
    """The problem to solve: `fun`, with the arguments that the caller gave."""
    given = {key: value for key, value in arguments.items() if value is not None}
    problem = as_problem(fun)
    if problem is None:
        if not callable(fun) or "bounds" not in given:
            raise ValueError("minimize needs a function and its bounds, or a problem.")
        return Problem(fun, **given)
    changed = replace(problem, **given)
    for key in ("n_var", "n_obj", "n_constraints", "vectorized"):
        if getattr(problem, key) not in (None, getattr(changed, key)):
            raise ValueError(f"{problem.name} has {key}={getattr(problem, key)}: it cannot change.")
    if "bounds" in given and isinstance(problem.fun, Compiled):
        # Outside its own box a formula may give NaN, which only the checked path notices.
        return replace(changed, fun=problem.fun.__call__)
    return changed
