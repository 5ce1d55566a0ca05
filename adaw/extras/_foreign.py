"""Running an algorithm that is not ours, and counting what it evaluates.

Such an algorithm is a function `(problem, evaluations, population, seed, **parameters)` that
returns its final designs, a row each. It sees the problem through `CountedProblem`.
"""

import inspect
import random
import threading
from collections.abc import Sequence
from hashlib import blake2b
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from adaw._core.checks import AnyFunction, Array, Fields, matrix, one_of, optional, refuse_unknown
from adaw._core.geometry import farthest_first, normalised
from adaw._core.pareto import Solutions, gather
from adaw._core.weights import even_weights
from adaw.extras._driver.space.box import Space
from adaw.problems import Problem
from adaw.problems._answers import Answer, AnswerReader, Failure, as_returned

PYMOO_MODULES = {
    **{name: name.lower() for name in ("NSGA2", "NSGA3", "UNSGA3", "MOEAD", "RVEA", "SPEA2")},
    "SMSEMOA": "sms",
    "AGEMOEA": "age",
    "AGEMOEA2": "age2",
    "CTAEA": "ctaea",
}
PENALTY = 1e30  # what pymoo is told of a failed evaluation: one NaN would ruin its run
_GLOBAL_STREAMS = threading.Lock()


class CountedProblem:
    """A problem with every objective minimised and no front to peek at.

    Designs are clipped to the bounds, and integer variables rounded, before they are evaluated.
    """

    def __init__(self, problem: Problem, trace_at: Sequence[int] = (), size: int = 1) -> None:
        self._problem = problem
        self._space = Space(problem.bounds, problem.integrality)
        self.bounds = self._space.bounds
        self.n_var = problem.n_var
        self.n_obj = len(problem.signs)
        self.n_constraints = problem.n_constraints
        self.integrality = self._space.integer
        self._reader = AnswerReader(self.n_obj, self.n_constraints, problem.maximize)
        self._spent = self._failures = 0
        self._answers: dict[bytes, Answer] = {}
        self._trace_at = list(trace_at)
        self._size = size
        self._best: list[tuple[Array, Any, float]] = []  # the front so far, and newer designs
        self._fronts: list[tuple[int, Solutions]] = []
        self._reported: list[tuple[int, Solutions]] = []

    @property
    def evaluations(self) -> int:
        """The number of designs evaluated so far."""
        return self._spent

    def evaluate(self, X: ArrayLike) -> Any:
        """As `Problem.evaluate`. Every row counts against the budget, and a failed one is NaN."""
        rows = self._repaired(X)
        answers = self._reader.many(self._problem.evaluate(self._space.numbers(rows)), len(rows))
        for x, answer in zip(rows, answers):
            self._answers[_key(x)] = answer
            if isinstance(answer, Failure):
                self._failures += 1
            elif self._trace_at:
                self._best.append((x, *answer[:2]))
            self._spent += 1
            if self._trace_at and self._spent >= self._trace_at[0] and self._best:
                self._trace_front()
        F, _, G = self._reader.columns(answers)
        return as_returned(X, F, G)

    def report(self, X: ArrayLike) -> None:
        """Say that these evaluated designs are the present population, for a study's trace."""
        is_due = len(self._reported) < len(self._fronts)
        if is_due and (known := self._successes(self._repaired(X))):
            self._reported.append((self._spent, gather(known)))

    def _successes(self, rows: Array) -> list[tuple[Array, Any, float]]:
        """The (x, f, violation) of each row that has been evaluated, and did not fail."""
        answers = ((x, self._answers.get(_key(x))) for x in rows)
        return [(x, a[0], a[1]) for x, a in answers if a and not isinstance(a, Failure)]

    def _trace_front(self) -> None:
        """Without reports, a trace follows an even choice from the best designs so far."""
        front = gather(self._best).front()
        self._best = list(zip(*front))
        del self._trace_at[0]
        self._fronts.append(
            (self._spent, front.take(farthest_first(normalised(front.F), self._size)))
        )

    def _repaired(self, X: ArrayLike) -> Array:
        rows = matrix("The algorithm's designs", X, self.n_var)
        return np.clip(np.where(self.integrality, rows.round(), rows), *self.bounds.T) + 0.0

    def _final(self, X: ArrayLike) -> Solutions:
        """The returned designs with their objectives. Any never evaluated are, and count."""
        rows = self._repaired(X)
        if unseen := [x for x in rows if _key(x) not in self._answers]:
            self.evaluate(np.array(unseen))
        kept = self._successes(rows)
        if not kept:
            raise ValueError("The algorithm returned no design with finite objectives.")
        final = gather(kept)
        return final._replace(X=self._space.numbers(final.X))


def _key(x: Array) -> bytes:
    return blake2b(x.tobytes(), digest_size=12).digest()


def run_foreign(
    algorithm: AnyFunction,
    problem: Problem,
    evaluations: int,
    population: int,
    seed: int,
    trace: int = 0,
) -> tuple[Solutions, dict[str, int], list[tuple[int, Solutions]]]:
    """The final population, the counts of evaluations and failures, and `trace` earlier states."""
    moments = np.linspace(population, evaluations, trace, endpoint=False).astype(int)
    counted = CountedProblem(problem, np.unique(moments).tolist(), population)
    with _GLOBAL_STREAMS:  # seeded too, for code that ignores its `seed` argument
        random.seed(seed)
        np.random.seed(seed)  # noqa: NPY002
        X = algorithm(counted, evaluations, population, seed)
    final = counted._final(X)
    counts = {"evaluations": counted.evaluations}
    if counted._failures:
        counts["failures"] = counted._failures
    return final, counts, [*(counted._reported or counted._fronts), (counted.evaluations, final)]


def pymoo_class(name: str) -> type:
    """The algorithm that a study calls "pymoo:NAME"."""
    one_of("pymoo algorithm", name, PYMOO_MODULES)
    return getattr(optional(f"pymoo.algorithms.moo.{PYMOO_MODULES[name]}", "pymoo"), name)


def pymoo_problem(name: str, parameters: Fields) -> Any:
    """The problem that a study calls "pymoo:NAME"."""
    problems = optional("pymoo.problems", "pymoo")
    try:
        problem = problems.get_problem(name, **parameters)
    except Exception as error:  # pymoo raises a bare Exception for an unknown name
        raise ValueError(f"pymoo cannot make the problem {name!r}: {error}") from None
    check_pymoo_parameters(type(problem), parameters)
    return problem


def check_pymoo_parameters(kind: type, parameters: Fields) -> None:
    """Look for each keyword among the constructors, since pymoo's classes swallow unknown ones."""
    constructors = [vars(c)["__init__"] for c in kind.__mro__[:-1] if "__init__" in vars(c)]
    known = {name for init in constructors for name in inspect.signature(init).parameters}
    refuse_unknown(f"parameter of {kind.__name__}", parameters, sorted(known))


def run_pymoo(
    kind: type,
    parameters: Fields,
    problem: CountedProblem,
    evaluations: int,
    population: int,
    seed: int,
) -> Array:
    """One of pymoo's algorithms with its own defaults, and our weights if it needs any."""

    def evaluate(_self: Any, X: Array, out: dict[str, Array], *_: Any, **__: Any) -> None:
        answer = problem.evaluate(X)
        F, G = answer if problem.n_constraints else (answer, answer[:, :0])
        failed = np.isnan(F[:, :1])
        out["F"] = np.where(failed, PENALTY, F)
        if problem.n_constraints:
            out["G"] = np.where(failed, PENALTY, G)

    base = optional("pymoo.core.problem", "pymoo").Problem
    lower, upper = problem.bounds.T
    wrapped = type("Counted", (base,), {"_evaluate": evaluate})(
        problem.n_var, problem.n_obj, n_ieq_constr=problem.n_constraints, xl=lower, xu=upper
    )
    size: Fields = {"pop_size": population}
    if "ref_dirs" in inspect.signature(kind).parameters:
        size = {"ref_dirs": even_weights(population, problem.n_obj)}
    if "RVEA" in (parent.__name__ for parent in kind.__mro__):
        evaluations += population  # it deducts its first population twice
    minimize = optional("pymoo.optimize", "pymoo").minimize
    result = minimize(
        wrapped,
        kind(**size | parameters),
        ("n_eval", evaluations),
        seed=seed,
        callback=lambda state: problem.report(state.pop.get("X")),
    )
    return result.pop.get("X")
