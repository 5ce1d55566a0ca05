"""Argument checks shared by the whole package. Each error names the argument and the cause."""

import difflib
import functools
import importlib
import inspect
import numbers
import re
from collections.abc import Callable, Iterable
from types import ModuleType
from typing import Any, TypeVar, cast

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
Fields = dict[str, Any]  # values by name: keywords, settings, or an object of JSON
AnyFunction = Callable[..., Any]
Function = TypeVar("Function", bound=AnyFunction)

MAX_POPULATION = 10_000
MAX_OBJECTIVES = 100
MAX_VARIABLES = 100_000
MAX_BOUND = 1e307  # beyond it, the sums within crossover could overflow
HUGE = 1e100  # a larger objective is a failure: distances between such points would overflow
MAX_CELLS = 50_000_000  # population times variables: 400 MB for one copy of the designs


def unknown(kind: str, name: object, known: Iterable[str]) -> str:
    """The message for a misspelt name, with the nearest known one."""
    names = {k.lower(): k for k in known}
    hint = ""
    if nearest := difflib.get_close_matches(str(name).lower(), names, n=1, cutoff=0.5):
        hint = f" Did you mean {names[nearest[0]]!r}?"
    return f"Unknown {kind} {name!r}.{hint} Known: {', '.join(names.values()) or 'none'}."


def refuse_unknown(
    kind: str, given: Iterable[str], known: Iterable[str], error: type[Exception] = ValueError
) -> None:
    """Raise the `error` at the first of the given names that is not known."""
    for name in given:
        if name not in known:
            raise error(unknown(kind, name, known))


def strict_keywords(function: Function) -> Function:
    """Make a function's TypeError for a misspelt keyword name the nearest one."""
    known = [name for name in inspect.signature(function).parameters if name != "self"]

    @functools.wraps(function)
    def checked(*arguments: Any, **keywords: Any) -> Any:
        refuse_unknown("option", keywords, known, TypeError)
        return function(*arguments, **keywords)

    return cast(Function, checked)


def whole(name: str, value: Any, low: int, high: float = np.inf) -> int:
    """`value` as an int within [low, high]. A whole float such as 1e4 passes."""
    if isinstance(value, bool) or not isinstance(value, numbers.Real) or float(value) % 1 != 0:
        raise ValueError(f"{name} must be a whole number, not {value!r}.")
    number = int(value)  # type: ignore[call-overload]
    if number < low:
        raise ValueError(f"{name} must be at least {low:,}, not {number:,}.")
    if number > high:
        raise ValueError(f"{name} is {number:,}, above the limit of {high:,}.")
    return number


def check_range(name: str, value: Any, low: float, high: float) -> None:
    """Refuse anything but a number in [low, high]."""
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise ValueError(f"{name} must be a number, not {value!r}.")
    if not low <= float(value) <= high:
        raise ValueError(f"{name} must lie between {low:g} and {high:g}, not {value!r}.")


def one_of(name: str, value: Any, choices: Iterable[str]) -> None:
    """Refuse anything but one of the given words."""
    if not isinstance(value, str) or value not in choices:
        raise ValueError(unknown(name, value, choices))


def matrix(name: str, value: Any, width: int | None = None) -> Array:
    """A finite, non-empty, 2-D float copy of `value`. A single vector becomes one row."""
    try:
        rows = np.array(value, dtype=float, ndmin=2, order="C")
    except (TypeError, ValueError) as error:
        raise ValueError(f"{name} must be rows of numbers, all of one length: {error}") from None
    if rows.size == 0:
        raise ValueError(f"{name} is empty.")
    if rows.ndim != 2 or width not in (None, rows.shape[1]):
        raise ValueError(f"{name} must have shape (rows, {width or 'columns'}), not {rows.shape}.")
    bad = np.flatnonzero(~np.isfinite(rows).all(axis=1))
    if len(bad):
        raise ValueError(f"{name} has a NaN or an infinity in row {bad[0]}.")
    return rows


def read_bounds(bounds: Any, name: Callable[[Any], str] = "variable x[{}]".format) -> Array:
    """A row (low, high) for each variable. In an error, variable j is called ``name(j)``."""
    form = "bounds must be a (low, high) pair for each variable, a dict of named variables"
    try:
        if hasattr(bounds, "lb"):
            bounds = np.column_stack(np.broadcast_arrays(bounds.lb, bounds.ub))
        box = np.array(bounds, float) + 0.0  # −0 becomes 0
    except (TypeError, ValueError) as error:
        raise ValueError(f"{form}, or scipy.optimize.Bounds: {error}") from None
    if box.ndim != 2 or box.shape[1] != 2:
        raise ValueError(f"{form}, or of shape (variables, 2), not {box.shape}.")
    whole("The number of variables", len(box), 1, MAX_VARIABLES)
    faults = {
        "are not finite": ~np.isfinite(box).all(axis=1),
        f"lie beyond ±{MAX_BOUND:g}, where sums overflow": np.abs(box).max(axis=1) > MAX_BOUND,
        "are reversed": box[:, 0] > box[:, 1],
    }
    for cause, wrong in faults.items():
        if wrong.any():
            j = wrong.argmax()
            raise ValueError(f"The bounds {box[j].tolist()} of {name(j)} {cause}.")
    return box


def in_order(table: Any) -> Any:
    """A frame or a series, with labels such as f2 and f1 put in the order of their numbers."""
    labels = list(table.axes[-1]) if hasattr(table, "axes") else []
    found = [re.fullmatch(r"\s*([^\W\d]+[ _]?)(\d+)\s*", str(label)) for label in labels]
    if len({match and match[1].lower() for match in found}) != 1 or None in found:
        return table
    return table.take(np.argsort([int(match[2]) for match in found if match]), axis=table.ndim - 1)


def reals(name: str, value: Any) -> Array:
    """A float copy of what a user's function returned. Masked and missing values become NaN."""
    try:
        if hasattr(value, "isna"):  # pandas
            value = in_order(value).to_numpy(float, na_value=np.nan)
        elif isinstance(value, np.ma.MaskedArray):
            value = np.ma.filled(value.astype(float), np.nan)
        elif isinstance(value, list) and any(isinstance(v, np.ma.MaskedArray) for v in value):
            value = [reals(name, row) for row in value]
        array = np.array(value)
        if value is None or array.dtype.kind in "cSU":
            raise TypeError
        return array.astype(float, copy=False)
    except (TypeError, ValueError, OverflowError):
        raise ValueError(
            f"Expected the {name} as real numbers, but got {value!r:.80}. "
            "Constraints need n_constraints, and NaN marks a failed evaluation."
        ) from None


def flags(name: str, value: Any, count: int, per: str) -> Array:
    """`count` booleans, from as many, from one for all, or from None for all false."""
    given = np.asarray(False if value is None else value)
    if given.dtype.kind not in "biuf" or (given != given.astype(bool)).any():
        raise ValueError(f"{name} must be True or False for each {per}, not {value!r}.")
    if given.shape not in ((), (count,)):
        raise ValueError(f"{name} needs one entry for each {per}: {count}, not {given.size}.")
    return np.broadcast_to(given, count).astype(bool)


def optional(module: str, extra: str) -> ModuleType:
    """Import a module that comes with an extra, or say how to install it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise ImportError(
            f"This needs {module.split('.')[0]}, from adaw's {extra!r} extra. "
            f'In a clone of adaw, run: pip install ".[{extra}]"'
        ) from error
