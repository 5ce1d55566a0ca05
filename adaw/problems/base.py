"""A problem: a function, its box, and what is known of its front."""

from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property, partial
from importlib import import_module
from typing import Any

import moocore
import numpy as np
from numpy.typing import ArrayLike

from adaw._core.checks import AnyFunction, Array, flags, matrix
from adaw._core.compiled import address_of, call, step
from adaw._core.identity import is_ours
from adaw.problems._answers import as_returned, one_row, split_answer, tables

Formula = Callable[[Array, Array], None]  # (x, f): fill f with the objectives of x
Front = Callable[["Compiled"], Array]  # from a vectorised objective to its reference front


@dataclass(frozen=True, eq=False)
class Problem:
    """A function, with all that `evolve`, `minimize` and a study need to know of it.

    Parameters
    ----------
    fun : callable
        ``fun(x)`` gives the objectives of a design, or under constraints (objectives, g).
    bounds : array_like or dict
        A (low, high) pair for each variable, or named variables as for `minimize`.
    n_obj : int, optional
        The number of objectives.
    n_constraints : int, default 0
        The number of values g. A design is feasible where all g <= 0.
    integrality : bool or array_like of bool, optional
        Which variables are whole numbers: a flag for each, or one for all.
    maximize : bool or array_like of bool, optional
        Which objectives are maximised: a flag for each, or one for all.
    vectorized : bool, default False
        Whether `fun` takes a matrix of designs, and returns a row for each.
    reference : array_like or callable, optional
        The reference front, or a function that returns it, in the user's signs.
    name : str
        What messages and checkpoints call it.
    """

    fun: AnyFunction = field(repr=False)
    bounds: Any = field(repr=False)
    n_obj: int | None = None
    n_constraints: int = 0
    integrality: Any = field(default=None, repr=False)
    maximize: Any = field(default=None, repr=False)
    vectorized: bool = field(default=False, repr=False)
    reference: Any = field(default=None, repr=False)
    name: str = "problem"

    @property
    def n_var(self) -> int:
        """The number of variables."""
        return len(getattr(self.bounds, "lb", self.bounds))

    @property
    def signs(self) -> Array:
        """What multiplies each objective to make it one to minimise."""
        return np.where(flags("maximize", self.maximize, self.n_obj or 1, "objective"), -1.0, 1.0)

    @property
    def has_names(self) -> bool:
        """Whether the variables are named, so that `fun` takes a dict."""
        return isinstance(self.bounds, Mapping)

    def evaluate(self, X: Any) -> Any:
        """Evaluate designs.

        Parameters
        ----------
        X : array_like
            A design, or several as rows. Named variables come as dicts, or as in `result.X`.

        Returns
        -------
        ndarray, or a pair of them
            The objectives F, or (F, G) if there are constraints. One design gives one row.
        """
        if self.has_names:  # they are an extra, which whoever named them has loaded
            return import_module("adaw.extras._driver.problems").evaluate_named(self, X)
        rows = matrix("X", X, self.n_var) + 0.0
        if self.vectorized:
            F, G = tables(self.fun(rows), len(rows), self.n_obj, self.n_constraints)
        else:
            F, G = map(np.array, zip(*map(self._evaluate_one, rows)))
        return as_returned(X, F, G)

    def _evaluate_one(self, x: Array) -> tuple[list[float], list[float]]:
        f = self.fun(x)
        g: Any = []
        if self.n_constraints:
            f, g = split_answer(f, self.n_constraints)
        return one_row(f, self.n_obj, "objectives"), one_row(g, self.n_constraints, "constraints")

    def front(self) -> Array:
        """The reference front, a point a row."""
        if self._front is None:
            raise ValueError(f"No reference front is known for {self.name}.")
        return self._front.copy()

    @property
    def has_front(self) -> bool:
        """Whether a reference front is known."""
        return self._front is not None

    @cached_property
    def _front(self) -> Array | None:
        points = self.reference() if callable(self.reference) else self.reference
        if points is None:
            return None
        return matrix(f"The front of {self.name}", points, self.n_obj)


@step
def _evaluate_rows(objective: int, X: Array, F: Array) -> None:
    for i in range(len(X)):
        call(objective, X[i], F[i])


@dataclass(frozen=True)
class Compiled:
    """A built-in objective, written as `formula(x, f)`: a vectorised function with an address."""

    formula: Formula
    n_obj: int
    edition: str = field(default="", repr=False)  # numba freezes the constants in a formula

    @property
    def address(self) -> int:
        """Where compiled code can call the formula."""
        return address_of(self.formula, self.edition)

    def __call__(self, X: Array) -> Array:
        """The objectives of the rows of X."""
        F = np.empty((len(X), self.n_obj))
        _evaluate_rows(self.address, np.array(X, float, order="C"), F)
        return F


def built_in(
    name: str,
    formula: Formula,
    bounds: ArrayLike,
    n_obj: int,
    front: Front | None = None,
) -> Problem:
    """Make a problem whose objectives are compiled.

    Parameters
    ----------
    name : str
        What it is called.
    formula : callable
        ``formula(x, f)`` fills f with the objectives of x, in the Python that numba compiles. They
        must be finite within the bounds.
    bounds : array_like
        A (low, high) pair for each variable.
    n_obj : int
        The length of f.
    front : callable, optional
        ``front(fun)`` returns the reference front, given the vectorised objective.

    Returns
    -------
    Problem
    """
    box = np.array(bounds, float)
    fun = Compiled(formula, n_obj, _edition(formula, box, n_obj))
    reference = front and partial(front, fun)
    return Problem(fun, box, n_obj, vectorized=True, reference=reference, name=name)


def _edition(formula: Formula, box: Array, n_obj: int) -> str:
    """What a user's formula does now: its values as plain Python, on a sample of the box."""
    if is_ours(formula):
        return ""
    X = np.random.default_rng(0).uniform(box[:, 0], box[:, 1], (100, len(box)))
    F = np.zeros((len(X), n_obj))
    for x, f in zip(X, F):
        with suppress(Exception), np.errstate(all="ignore"):  # compiled, it would give a NaN
            formula(x, f)
    named = map(formula.__globals__.get, formula.__code__.co_names)  # the sample may miss a branch
    return repr([F.tobytes(), *named])


def grid(*axes: Array) -> Array:
    """Every combination of the axes' values, a row each."""
    return np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1).reshape(-1, len(axes))


def nondominated_part(F: Array) -> Array:
    """The rows of F that no other row dominates."""
    return F[moocore.is_nondominated(F, keep_weakly=True)]
