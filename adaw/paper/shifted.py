"""Copies of the built-in problems whose optima lie neither at ½ nor on a bound."""

from dataclasses import replace

import numpy as np

from adaw.checks import Array
from adaw.problems import Problem, get_problem


def shifted(problem: str) -> Problem:
    """The problem with each distance variable's optimum moved to its own place in (0.1, 0.9).

    For ZDT3 and the DTLZ families. The front stays the same.
    """
    original = get_problem(problem)
    first = (original.n_obj or 2) - 1
    optimum = 0.1 + 0.8 * (np.arange(1, original.n_var - first + 1) * (5**0.5 - 1) / 2 % 1)
    on_bound = original.name in ("ZDT3", "DTLZ7")

    def fun(X: Array) -> Array:
        gap = X[:, first:] - optimum
        return original.fun(np.hstack([X[:, :first], np.abs(gap) if on_bound else gap + 0.5]))

    return replace(original, fun=fun, name=f"shifted {original.name}")
