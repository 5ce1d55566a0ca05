"""Compiled copies of plain code, which stand in for it only while it is as shipped.

source.py tells whether it is. tests/test_parts.py holds each copy to the bits of its original.
"""

import logging
from functools import cache, wraps
from types import FunctionType
from typing import Any, NamedTuple, cast

from adaw._core.checks import HUGE, AnyFunction, Array, Fields, Function
from adaw._core.compiled import INTERPRETED, call, step
from adaw._core.source import edits
from adaw._core.variation import Variation

NO_ORIGIN = (-1, -1, -1)  # compiled steps note a child's origin in three integers


def stands_in(entry: str, functions: Fields, *owners: Any) -> bool:
    """Whether a compiled copy may run in the place of these functions. If not, say so once."""
    changed = edits(entry, functions, *owners)
    if changed:
        name = next(iter(changed)).lstrip(".")
        say_once(f"`{name}` was edited or replaced, so {entry} runs as plain Python, more slowly.")
    return not (changed or INTERPRETED)


@cache
def say_once(message: str) -> None:
    """Tell the user, through the logger "adaw", unless this process has done so."""
    logging.getLogger("adaw").warning("adaw: %s", message)


def with_copy(plain: Function, copy: AnyFunction) -> Function:
    """The function `plain`, made to run `copy` for as long as that may stand in for it."""

    @cache
    def chosen(*_: int) -> AnyFunction:
        if stands_in(plain.__name__, {plain.__name__: plain}):
            return copy
        return plain

    @wraps(plain)
    def either(*arguments: Any, **keywords: Any) -> Any:
        # The choice is made anew if the code, or anything that it names, is another object.
        named = map(plain.__globals__.get, plain.__code__.co_names)
        return chosen(id(plain.__code__), *map(id, named))(*arguments, **keywords)

    vars(either)["py_func"] = plain  # as for a function that numba has compiled
    return cast(Function, either)


class Brood(NamedTuple):
    """A generation's children, and two scratch rows. V is infinite where there is no child."""

    X: Array
    F: Array
    V: Array
    origin: Array


class Accelerator(NamedTuple):
    """Compiled steps for a search. Each takes (state, variation, brood) and then integers."""

    name: str  # its entry in shipped.json
    breed: Any  # (turn, row): write the generation's turn-th child to that row of the brood
    offer: Any  # (row): that row now has its objectives
    sweep: Any  # (objective, start, stop): both for those rows, around a compiled objective
    advance: Any  # (row): offer that row and breed the next, at the cost of one call


def accelerator(name: str, breed: Any, offer: Any) -> Accelerator:
    """An accelerator from the compiled copies of a search's `breed` and `offer`."""
    # numba cannot cache a function that is handed others, so each pair gets its own loops.
    names = globals() | {"__name__": breed.__module__, "breed": breed, "offer": offer}

    def for_this_pair(template: Any) -> Any:
        function = FunctionType(template.__code__, names)
        function.__qualname__ = breed.__module__ + template.__name__
        return step(function)

    return Accelerator(name, breed, offer, for_this_pair(_sweep), for_this_pair(_advance))


breed: Any
offer: Any


def _sweep(state: Any, v: Variation, brood: Brood, objective: int, start: int, stop: int) -> int:
    """Return the row at which it stops: early, if the objective fails there."""
    for row in range(start, stop):
        breed(state, v, brood, row, row)  # noqa: F821
        call(objective, brood.X[row], brood.F[row])
        for value in brood.F[row]:
            if not abs(value) <= HUGE:
                return row
        brood.V[row] = 0.0
        offer(state, v, brood, row)  # noqa: F821
    return stop


def _advance(state: Any, v: Variation, brood: Brood, row: int) -> None:
    offer(state, v, brood, row)  # noqa: F821
    breed(state, v, brood, row + 1, row + 1)  # noqa: F821


@step
def overwrite(target: Array, source: Array) -> None:
    """Do target[:] = source, which numba is slow to compile."""
    for j in range(len(source)):
        target[j] = source[j]
