"""A problem that scales: from a line of a suite's table to a `Problem` of the size asked for."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

from adaw._core.checks import MAX_OBJECTIVES, MAX_VARIABLES, whole
from adaw.problems.base import Formula, Front, Problem, built_in

Bounds = list[tuple[float, float]]
Box = Callable[[int, int | None], Bounds]  # from n_obj, and n_var if the user gave it


def count_variables(n_var: int | None, default: int, fewest: int) -> int:
    """The number of variables that was asked for, checked, or else the default."""
    if n_var is None:
        n_var = default
    return whole("n_var", n_var, fewest, MAX_VARIABLES)


def unit_bounds(distances: int) -> Box:
    """Variables in [0, 1]: m − 1 positions and, by default, this many more."""
    return lambda m, n_var: [(0, 1)] * count_variables(n_var, m - 1 + distances, m)


class Family(NamedTuple):
    """A formula, its front and its box, for any number of objectives."""

    formula: Formula
    front: Front
    box: Box = unit_bounds(10)
    n_obj: int = 3
    fewest_objectives: int = 2

    def make(self, name: str, n_obj: int | None = None, n_var: int | None = None) -> Problem:
        """The problem of that size; by default, of the usual one."""
        if n_obj is None:
            n_obj = self.n_obj
        m = whole("n_obj", n_obj, self.fewest_objectives, MAX_OBJECTIVES)
        return built_in(name, self.formula, self.box(m, n_var), m, self.front)


def by_name(families: dict[str, Family]) -> dict[str, Callable[..., Problem]]:
    """A table of families as entries for `adaw.PROBLEMS`."""
    return {name: partial(family.make, name) for name, family in families.items()}
