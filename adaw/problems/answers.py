"""Checking the shape of what a user's function returns, for one design or for a batch."""

import math
from typing import Any

import numpy as np

from adaw.checks import Array, reals


def gave_up(value: Any) -> bool:
    """Whether a function returned one NaN or infinity in place of all its values."""
    return isinstance(value, float | np.floating) and not math.isfinite(value)


def split_answer(answer: Any, n_constraints: int) -> tuple[Any, Any]:
    """Objectives and constraints. A failure need not come with constraints."""
    if isinstance(answer, tuple | list) and len(answer) == 2:
        objectives, constraints = answer
        if hasattr(objectives, "__len__") or gave_up(objectives):
            failed = constraints is None and not np.isfinite(reals("objectives", objectives)).any()
            return objectives, np.nan if failed else constraints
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
            return [*map(float.__float__, value)]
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
