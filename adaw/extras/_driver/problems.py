"""Problems in other forms than arrays: pymoo's, and those with named variables."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from adaw._core.checks import Array
from adaw.extras._driver.space.variables import as_argument, design_rows, read_variables
from adaw.problems import Problem, get_problem

EQUALITY_TOLERANCE = 1e-4  # pymoo's own, for h(x) = 0


def as_problem(candidate: object) -> Problem | None:
    """A name, a `Problem` or a pymoo problem as a `Problem`; None for anything else."""
    if isinstance(candidate, str):
        return get_problem(candidate)
    if isinstance(candidate, Problem):
        return candidate
    if any(kind.__module__ == "pymoo.core.problem" for kind in type(candidate).__mro__):
        return from_pymoo(candidate)
    return None


def evaluate_named(problem: Problem, X: Any) -> Any:
    """`Problem.evaluate` for named variables."""
    variables: Any = read_variables(problem.bounds)
    rows = design_rows("X", X, variables, problem.n_var)
    if isinstance(X, Mapping) or (np.ndim(X) == 1 and not isinstance(next(iter(X)), Mapping)):
        rows = rows[0]
    unnamed = replace(
        problem, fun=lambda x: problem.fun(as_argument(x, variables)), bounds=list(variables)
    )
    return unnamed.evaluate(rows)


def from_pymoo(problem: Any) -> Problem:
    """A pymoo problem as ours. An equality h = 0 becomes |h| <= 1e-4, as it does in pymoo."""
    if getattr(problem, "vars", None) or problem.xl is None or problem.xu is None:
        raise ValueError("A pymoo problem needs numeric bounds xl and xu, and no `vars`.")
    n_constraints = problem.n_ieq_constr + problem.n_eq_constr
    whole = problem.vtype is not None and np.dtype(problem.vtype).kind in "iub"

    def fun(X: Array) -> Any:
        if whole:
            X = X.astype(problem.vtype)
        F, G, H = problem.evaluate(X, return_values_of=["F", "G", "H"])
        if n_constraints:
            return F, np.hstack([G, np.abs(H) - EQUALITY_TOLERANCE])
        return F

    def front() -> Any:
        try:
            return problem.pareto_front()
        except Exception:  # pymoo has none, or would have to download it and cannot
            return None

    return Problem(
        fun,
        np.column_stack([problem.xl, problem.xu]),
        problem.n_obj,
        n_constraints,
        integrality=whole,
        vectorized=True,
        reference=front,
        name=problem.name(),
    )
