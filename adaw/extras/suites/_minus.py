"""The minus problems (Ishibuchi et al. 2017): DTLZ1 to 4 and WFG1 to 9, each objective negated.

The optimum is then at the greatest distance from the original front, and the front is inverted.
"""

from adaw._core.checks import Array
from adaw.extras.suites._wfg import FAMILIES as WFG
from adaw.extras.suites._wfg import (
    box,
    broken,
    concave_front,
    convex_front,
    mixed,
    paired_box,
    scales,
)
from adaw.problems._family import Box, Family, by_name
from adaw.problems._fronts import WHOLE_RANGE, simplex_front, sphere_front
from adaw.problems._shapes import invert, reusable
from adaw.problems.base import Compiled, Formula
from adaw.problems.dtlz import dtlz1, dtlz2, dtlz3, dtlz4

# The most that one variable adds to each distance.
RUGGED_PEAK = 220.26026414540
SMOOTH_PEAK = 0.25


def _negated(formula: Formula) -> Formula:
    """Bind the result to minus_<formula's name>: pickle and numba's cache go by that name."""
    original = reusable(formula)

    def negated(x: Array, f: Array) -> None:
        original(x, f)
        invert(f, -0.0)  # unlike 0 − f, this is −f even where f is 0

    negated.__name__ = negated.__qualname__ = f"minus_{formula.__name__}"
    return negated


minus_dtlz1, minus_dtlz2, minus_dtlz3, minus_dtlz4 = map(_negated, (dtlz1, dtlz2, dtlz3, dtlz4))
(
    minus_wfg1, minus_wfg2, minus_wfg3, minus_wfg4, minus_wfg5,
    minus_wfg6, minus_wfg7, minus_wfg8, minus_wfg9,
) = (_negated(family.formula) for family in WFG.values())  # fmt: skip


def _dtlz1_front(fun: Compiled) -> Array:
    return -(1 + 5 * RUGGED_PEAK) / 2 * simplex_front(fun)


def _dtlz2_front(fun: Compiled) -> Array:
    return -(1 + 10 * SMOOTH_PEAK) * sphere_front(fun)


def _dtlz3_front(fun: Compiled) -> Array:
    return -(1 + 10 * RUGGED_PEAK) * sphere_front(fun)


def _wfg1_front(fun: Compiled) -> Array:
    return -convex_front(fun, mixed, WHOLE_RANGE, 1.0)


def _wfg2_front(fun: Compiled) -> Array:
    return -convex_front(fun, broken, [(0.9, 1.0)], 1.0)


def _wfg3_front(fun: Compiled) -> Array:
    return -1 - simplex_front(fun) * scales(fun)


def _wfg4_front(fun: Compiled) -> Array:
    return -1 - concave_front(fun)


def _fixed_box(distances: int) -> Box:
    """n_var does not scale, because the front would move with it."""
    return lambda m, n_var: [(0, 1)] * (m - 1 + distances)


FAMILIES = {
    "Minus-DTLZ1": Family(minus_dtlz1, _dtlz1_front, _fixed_box(5)),
    "Minus-DTLZ2": Family(minus_dtlz2, _dtlz2_front, _fixed_box(10)),
    "Minus-DTLZ3": Family(minus_dtlz3, _dtlz3_front, _fixed_box(10)),
    "Minus-DTLZ4": Family(minus_dtlz4, _dtlz2_front, _fixed_box(10)),
    "Minus-WFG1": Family(minus_wfg1, _wfg1_front, box),
    "Minus-WFG2": Family(minus_wfg2, _wfg2_front, paired_box),
    "Minus-WFG3": Family(minus_wfg3, _wfg3_front, paired_box),
    "Minus-WFG4": Family(minus_wfg4, _wfg4_front, box),
    "Minus-WFG5": Family(minus_wfg5, _wfg4_front, box),
    "Minus-WFG6": Family(minus_wfg6, _wfg4_front, box),
    "Minus-WFG7": Family(minus_wfg7, _wfg4_front, box),
    "Minus-WFG8": Family(minus_wfg8, _wfg4_front, box),
    "Minus-WFG9": Family(minus_wfg9, _wfg4_front, box),
}
PROBLEMS = by_name(FAMILIES)
