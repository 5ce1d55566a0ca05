"""Turning what a user's function returns into objectives to minimise and a total violation."""

import math
from typing import Any, NamedTuple

import numpy as np

from adaw.checks import MAX_OBJECTIVES, Array, flags, whole

HUGE = 1e100  # a value this large is a failure too: distances between such points would overflow


class Failure(NamedTuple):
    """An evaluation without a usable answer."""

    cause: str


Answer = tuple[list[float], float] | Failure  # objectives and violation
NOT_FINITE = Failure("a value was NaN, infinite or beyond ±1e100")


class AnswerReader:
    """Checks answers, and learns the number of objectives from the first good one."""

    def __init__(self, n_obj: int | None, n_constraints: int, maximize: Any) -> None:
        self.n_constraints = whole("n_constraints", n_constraints, 0)
        self.maximize = maximize
        self.n_obj: int | None = None
        self.signs, self.flipped = np.ones(0), False
        flags("maximize", maximize, np.size(maximize), "objective")
        if n_obj is not None or np.ndim(maximize) == 1:
            self.learn(len(maximize) if n_obj is None else n_obj)

    def learn(self, n_obj: int) -> None:
        self.n_obj = whole("The number of objectives", n_obj, 2, MAX_OBJECTIVES)
        self.signs = np.where(flags("maximize", self.maximize, self.n_obj, "objective"), -1.0, 1.0)
        self.flipped = bool((self.signs < 0).any())

    def one(self, answer: Any) -> Answer:
        """The answer for one design: objectives, or (objectives, g) under constraints."""
        violation = 0.0
        if self.n_constraints:
            if _is_lone_nan(answer):
                return NOT_FINITE
            answer, constraints = self._pair(answer)
            g = _vector(constraints, self.n_constraints, "constraints")
            if not math.hypot(*g) < HUGE:
                return NOT_FINITE
            violation = math.fsum(value for value in g if value > 0)
        f = _vector(answer, self.n_obj, "objectives")
        if not math.hypot(*f) < HUGE:
            return NOT_FINITE
        if self.n_obj is None:
            self.learn(len(f))
        return ((f * self.signs).tolist() if self.flipped else f), violation

    def many(self, answer: Any, rows: int) -> list[Answer]:
        """The answers for a batch: F, or (F, G) under constraints, with a row a design."""
        if not self.n_constraints:
            return [self.one(f) for f in _batch(answer, rows, self.n_obj, "objectives")]
        F, G = self._pair(answer)
        F = _batch(F, rows, self.n_obj, "objectives")
        G = _batch(G, rows, self.n_constraints, "constraints")
        return [self.one(pair) for pair in zip(F, G)]

    def _pair(self, answer: Any) -> tuple[Any, Any]:
        if isinstance(answer, tuple | list) and len(answer) == 2:
            objectives, constraints = answer
            if hasattr(objectives, "__len__") or _is_lone_nan(objectives):
                return objectives, constraints
        raise ValueError(
            f"With n_constraints={self.n_constraints}, expected a pair (objectives, constraints), "
            f"but got {answer!r:.80}."
        )


def _is_lone_nan(value: Any) -> bool:
    """Whether a function gave up with one NaN or infinity in place of all its values."""
    return isinstance(value, float | np.floating) and not math.isfinite(value)


def _numbers(value: Any, what: str) -> Array:
    try:
        numbers = np.array(value)
        if value is None or numbers.dtype.kind in "cSU":
            raise TypeError
        return numbers.astype(float, copy=False)
    except (TypeError, ValueError, OverflowError):
        raise ValueError(
            f"Expected the {what} as real numbers, but got {value!r:.80}. "
            "Constraints need n_constraints, and NaN marks a failed evaluation."
        ) from None


def _vector(value: Any, length: int | None, what: str) -> list[float]:
    # The two usual answers take short cuts, which a cheap function notices.
    if type(value) is np.ndarray:
        if value.shape == (length,) and value.dtype == float:
            return value.tolist()
    elif type(value) in (tuple, list) and len(value) == length:
        try:
            return [*map(float.__float__, value)]
        except TypeError:
            pass
    numbers = _numbers(value, what)
    is_line = numbers.size == max(numbers.shape, default=1)
    if (is_line and length in (None, numbers.size)) or _is_lone_nan(value):
        return numbers.ravel().tolist()
    raise ValueError(f"Expected {what} of shape ({length or 'm'},), but got shape {numbers.shape}.")


def _batch(value: Any, rows: int, width: int | None, what: str) -> Any:
    if isinstance(value, list) and len(value) == rows > 1 and any(map(_is_lone_nan, value)):
        return value  # ragged, so each row is checked by itself
    numbers = _numbers(value, what)
    shape = numbers.shape
    if numbers.ndim == 1 and (rows == 1 or width == 1):
        numbers = numbers[None] if rows == 1 else numbers[:, None]
    if numbers.ndim != 2 or len(numbers) != rows or width not in (None, numbers.shape[1]):
        raise ValueError(
            f"Expected {what} of shape ({rows}, {width or 'm'}), a row for each design, "
            f"but got shape {shape}."
        )
    return numbers
