"""The one place where what a user's function returns is checked, for a design or for a batch."""

import math
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np

from adaw._core.checks import HUGE, MAX_OBJECTIVES, Array, flags, reals, whole


class Failure(NamedTuple):
    """An evaluation without a usable answer."""

    cause: str


Answer = tuple[list[float], float, list[float]] | Failure  # minimised objectives, violation, and g
NOT_FINITE = Failure("a value was NaN, infinite or beyond ±1e100")


def usable(values: list[float]) -> bool:
    """Whether all the values are numbers within ±1e100."""
    return all(abs(value) <= HUGE for value in values)


class AnswerReader:
    """Checks answers, and learns the number of objectives from the first good one."""

    def __init__(self, n_obj: int | None, n_constraints: int, maximize: Any) -> None:
        self.n_constraints = whole("n_constraints", n_constraints, 0)
        self.maximize = maximize
        self.n_obj: int | None = None
        self.signs = np.ones(0)
        self.flipped = False
        flags("maximize", maximize, np.size(maximize), "objective")
        if n_obj is not None:
            self.learn(n_obj)
        elif np.ndim(maximize) == 1:
            self.learn(len(maximize))

    def learn(self, n_obj: int) -> None:
        """Fix the number of objectives, and with it their signs."""
        self.n_obj = whole("The number of objectives", n_obj, 2, MAX_OBJECTIVES)
        self.signs = np.where(flags("maximize", self.maximize, self.n_obj, "objective"), -1.0, 1.0)
        self.flipped = bool((self.signs < 0).any())

    def one(self, answer: Any) -> Answer:
        """The answer for one design: objectives, or (objectives, g) under constraints."""
        violation = 0.0
        g = []
        if self.n_constraints:
            answer, constraints = split_answer(answer, self.n_constraints)
            g = one_row(constraints, self.n_constraints, "constraints")
            if not usable(g):
                return NOT_FINITE
            violation = math.fsum(value for value in g if value > 0)
        f = one_row(answer, self.n_obj, "objectives")
        if not (math.hypot(*f) <= HUGE or usable(f)):  # the first test is enough, as a rule
            return NOT_FINITE
        if self.flipped or self.n_obj is None:
            f = self.signed(f)
        return f, violation, g

    def signed(self, f: list[float]) -> list[float]:
        """Objectives from the user's signs to minimised ones, or back. Their number is learnt."""
        if self.n_obj is None:
            self.learn(len(f))
        if self.flipped:
            return (f * self.signs).tolist()
        return f

    def many(self, answer: Any, rows: int) -> list[Answer]:
        """The answers for a batch: F, or (F, G) under constraints, with a row a design."""
        F, G = tables(answer, rows, self.n_obj, self.n_constraints)
        if self.n_constraints:
            return list(map(self.one, zip(F, G)))
        return list(map(self.one, F))

    @property
    def blank(self) -> tuple[list[float], float, list[float]]:
        """What stands for a failure in arrays: NaN for each value."""
        return [math.nan] * len(self.signs), math.nan, [math.nan] * self.n_constraints

    def columns(self, answers: Iterable[Answer]) -> Iterator[Array]:
        """Some answers as the arrays F, V and G."""
        rows = (self.blank if isinstance(answer, Failure) else answer for answer in answers)
        return map(np.array, zip(*rows))


def tables(answer: Any, rows: int, n_obj: int | None, n_constraints: int) -> tuple[Array, Array]:
    """A batch's objectives and constraints, checked for their shapes."""
    if not n_constraints:
        return many_rows(answer, rows, n_obj, "objectives"), np.empty((rows, 0))
    F, G = split_answer(answer, n_constraints)
    F = many_rows(F, rows, n_obj, "objectives")
    return F, many_rows(G, rows, n_constraints, "constraints")


def as_returned(X: Any, F: Array, G: Array) -> Any:
    """F, or (F, G) under constraints. For X that is one design, each is one row."""
    if np.ndim(X) == 1:
        F = F[0]
        G = G[0]
    if G.size:
        return F, G
    return F


def gave_up(value: Any) -> bool:
    """Whether a function returned one NaN or infinity in place of all its values."""
    return isinstance(value, float | np.floating) and not math.isfinite(value)


def split_answer(answer: Any, n_constraints: int) -> tuple[Any, Any]:
    """Objectives and constraints. A failure need not come with constraints."""
    if isinstance(answer, tuple | list) and len(answer) == 2:
        objectives, constraints = answer
        if hasattr(objectives, "__len__") or gave_up(objectives):
            if constraints is None and not np.isfinite(reals("objectives", objectives)).any():
                constraints = np.nan
            return objectives, constraints
    if isinstance(answer, float | np.ndarray | list | tuple):
        try:
            if not np.isfinite(reals("objectives", answer)).any():
                return answer, np.nan
        except ValueError:
            pass
    raise ValueError(
        f"With n_constraints={n_constraints}, expected a pair (objectives, constraints), "
        f"but got {answer!r:.80}."
    )


def one_row(value: Any, length: int | None, what: str) -> list[float]:
    """The values for one design."""
    # The two usual answers take short cuts, which a cheap function notices.
    if type(value) is np.ndarray:
        if value.shape == (length,) and value.dtype == float:
            return value.tolist()
    elif type(value) in (tuple, list) and len(value) == length:
        try:
            return [*map(float.conjugate, value)]  # it refuses all but floats, and is quickest
        except TypeError:
            pass
    if gave_up(value):
        return [math.nan] * (length or 1)
    numbers = reals(what, value)
    if numbers.size == max(numbers.shape, default=1) and length in (None, numbers.size):
        return numbers.ravel().tolist()
    raise ValueError(f"Expected {what} of shape ({length or 'm'},), but got shape {numbers.shape}.")


def many_rows(value: Any, rows: int, width: int | None, what: str) -> Array:
    """The values for a batch, a row a design."""
    if gave_up(value):
        return np.full((rows, width or 1), np.nan)
    if isinstance(value, list) and len(value) == rows > 1 and any(map(gave_up, value)):
        width = width or max(np.size(row) for row in value)
        return np.array([one_row(row, width, what) for row in value])
    numbers = reals(what, value)
    shape = numbers.shape
    if numbers.ndim == 1 and (rows == 1 or width == 1):
        numbers = numbers[None] if rows == 1 else numbers[:, None]
    expected = f"Expected {what} of shape ({rows}, {width or 'm'}), a row for each design"
    if numbers.ndim != 2 or len(numbers) != rows or width not in (None, numbers.shape[1]):
        raise ValueError(f"{expected}, but got shape {shape}.")
    if isinstance(value, tuple) and shape == (rows, rows) != (1, 1):
        raise ValueError(f"{expected}, but got a tuple, which may hold columns. Give an array.")
    return numbers
