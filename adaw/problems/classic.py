"""The small problems of Schaffer, Fonseca and Fleming, and Viennet, and Zitzler's ZDT suite."""

from collections.abc import Callable
from functools import partial
from math import cos, exp, pi, sin, sqrt

import numpy as np

from adaw._core.checks import Array
from adaw.problems._family import count_variables
from adaw.problems._fronts import WHOLE_RANGE, even_image
from adaw.problems.base import Compiled, Formula, Front, Problem, built_in, grid, nondominated_part

ZDT6_LEAST_F1 = 0.2807753188


def sch1(x: Array, f: Array) -> None:
    """Schaffer's first problem: a convex front."""
    f[0] = x[0] ** 2
    f[1] = (x[0] - 2) ** 2


def sch1_front(fun: Compiled) -> Array:
    """The image of 0 ≤ x ≤ 2."""
    return fun(grid(np.linspace(0, 2, 10_000)))


def sch2(x: Array, f: Array) -> None:
    """Schaffer's second problem: a front in two pieces, with unequal ranges."""
    t = x[0]
    if t <= 1:
        f[0] = -t
    elif t <= 3:
        f[0] = t - 2
    else:
        f[0] = abs(t - 4)
    f[1] = (t - 5) ** 2


def sch2_front(fun: Compiled) -> Array:
    """The image of 1 ≤ x < 2 and 4 ≤ x ≤ 5."""
    return nondominated_part(fun(grid(np.linspace([1, 4], [2, 5], 5_000).T.ravel())))


def fon(x: Array, f: Array) -> None:
    """Fonseca and Fleming's problem in two variables: a sharply concave front."""
    f[0] = 1 - exp(-((x[0] - 1) ** 2) - (x[1] + 1) ** 2)
    f[1] = 1 - exp(-((x[0] + 1) ** 2) - (x[1] - 1) ** 2)


def fon_front(fun: Compiled) -> Array:
    """The image of the line from (−1, 1) to (1, −1)."""
    return fun(np.linspace([-1, 1], [1, -1], 10_000))


def vnt2(x: Array, f: Array) -> None:
    """Viennet's second problem: a narrow front in three objectives."""
    a = x[0]
    b = x[1]
    f[0] = (a - 2) ** 2 / 2 + (b + 1) ** 2 / 13 + 3
    f[1] = (a + b - 3) ** 2 / 36 + (b - a + 2) ** 2 / 8 - 17
    f[2] = (a + 2 * b - 1) ** 2 / 175 + (2 * b - a) ** 2 / 17 - 13


def vnt2_front(fun: Compiled) -> Array:
    """The non-dominated images of a grid over the box."""
    axis = np.linspace(-4, 4, 1001)
    return nondominated_part(fun(grid(axis, axis)))


def zdt1(x: Array, f: Array) -> None:
    """A convex front."""
    g = 1 + 9 * x[1:].mean()
    f[0] = x[0]
    f[1] = g * (1 - sqrt(x[0] / g))


def zdt2(x: Array, f: Array) -> None:
    """A concave front."""
    g = 1 + 9 * x[1:].mean()
    f[0] = x[0]
    f[1] = g * (1 - (x[0] / g) ** 2)


def zdt3(x: Array, f: Array) -> None:
    """A front in five pieces."""
    total = 0.0
    for value in x[1:]:
        total += value
    g = 1 + 9 * total / (len(x) - 1)
    f[0] = x[0]
    f[1] = g * (1 - sqrt(x[0] / g) - x[0] / g * sin(10 * pi * x[0]))


def zdt4(x: Array, f: Array) -> None:
    """ZDT1's front, behind many local ones."""
    g = 1.0
    for value in x[1:]:
        g += value**2 - 10 * cos(4 * pi * value) + 10
    f[0] = x[0]
    f[1] = g * (1 - sqrt(x[0] / g))


def zdt6(x: Array, f: Array) -> None:
    """A concave front, which even designs cover unevenly."""
    g = 1 + 9 * x[1:].mean() ** 0.25
    f[0] = 1 - exp(-4 * x[0]) * sin(6 * pi * x[0]) ** 6
    f[1] = g * (1 - (f[0] / g) ** 2)


def zdt1_front(fun: Compiled) -> Array:
    """f2 = 1 − √f1, evenly along its length."""
    return even_image(lambda t: np.hstack([t**2, 1 - t]), [WHOLE_RANGE])


def zdt2_front(fun: Compiled, start: float = 0.0) -> Array:
    """f2 = 1 − f1² from f1 = `start`, evenly along its length."""
    return even_image(lambda t: np.hstack([t, 1 - t**2]), [[(start, 1.0)]])


def zdt3_front(fun: Compiled) -> Array:
    """The non-dominated images of even values of the first variable."""
    return nondominated_part(fun(np.linspace([0, 0], [1, 0], 37_000)))


def _zdt(
    formula: Formula,
    variables: int,
    front: Front,
    others: tuple[int, int] = (0, 1),
) -> Callable[..., Problem]:
    """`others` bounds the variables after the first."""

    def make(n_obj: int | None = None, n_var: int | None = None) -> Problem:
        bounds = [(0, 1)] + [others] * (count_variables(n_var, variables, 2) - 1)
        return built_in(formula.__name__.upper(), formula, bounds, 2, front)

    return make


PROBLEMS = {
    "SCH1": lambda *_: built_in("SCH1", sch1, [(-100, 100)], 2, sch1_front),
    "SCH2": lambda *_: built_in("SCH2", sch2, [(-5, 10)], 2, sch2_front),
    "FON": lambda *_: built_in("FON", fon, [(-4, 4)] * 2, 2, fon_front),
    "VNT2": lambda *_: built_in("VNT2", vnt2, [(-4, 4)] * 2, 3, vnt2_front),
    "ZDT1": _zdt(zdt1, 30, zdt1_front),
    "ZDT2": _zdt(zdt2, 30, zdt2_front),
    "ZDT3": _zdt(zdt3, 30, zdt3_front),
    "ZDT4": _zdt(zdt4, 10, zdt1_front, others=(-5, 5)),
    "ZDT6": _zdt(zdt6, 10, partial(zdt2_front, start=ZDT6_LEAST_F1)),
}
