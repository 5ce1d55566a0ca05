"""The small problems of Schaffer, Fonseca and Fleming, and Viennet, and Zitzler's ZDT3."""

from math import exp, pi, sin, sqrt

import numpy as np

from adaw.checks import MAX_VARIABLES, Array, whole
from adaw.problems.base import Compiled, Problem, built_in, grid, nondominated_part


def sch1(x: Array, f: Array) -> None:
    f[0], f[1] = x[0] ** 2, (x[0] - 2) ** 2


def sch1_front(fun: Compiled) -> Array:
    return fun(grid(np.linspace(0, 2, 10_000)))


def sch2(x: Array, f: Array) -> None:
    t = x[0]
    f[0] = -t if t <= 1 else t - 2 if t <= 3 else abs(t - 4)
    f[1] = (t - 5) ** 2


def sch2_front(fun: Compiled) -> Array:
    return nondominated_part(fun(grid(np.linspace([1, 4], [2, 5], 5_000).T.ravel())))


def fon(x: Array, f: Array) -> None:
    f[0] = 1 - exp(-((x[0] - 1) ** 2) - (x[1] + 1) ** 2)
    f[1] = 1 - exp(-((x[0] + 1) ** 2) - (x[1] - 1) ** 2)


def fon_front(fun: Compiled) -> Array:
    return fun(np.linspace([-1, 1], [1, -1], 10_000))


def zdt3(x: Array, f: Array) -> None:
    total = 0.0
    for value in x[1:]:
        total += value
    g = 1 + 9 * total / (len(x) - 1)
    f[0], f[1] = x[0], g * (1 - sqrt(x[0] / g) - x[0] / g * sin(10 * pi * x[0]))


def zdt3_front(fun: Compiled) -> Array:
    return nondominated_part(fun(np.linspace([0, 0], [1, 0], 37_000)))


def vnt2(x: Array, f: Array) -> None:
    a, b = x[0], x[1]
    f[0] = (a - 2) ** 2 / 2 + (b + 1) ** 2 / 13 + 3
    f[1] = (a + b - 3) ** 2 / 36 + (b - a + 2) ** 2 / 8 - 17
    f[2] = (a + 2 * b - 1) ** 2 / 175 + (2 * b - a) ** 2 / 17 - 13


def vnt2_front(fun: Compiled) -> Array:
    axis = np.linspace(-4, 4, 1001)
    return nondominated_part(fun(grid(axis, axis)))


def _zdt3(n_obj: int | None = None, n_var: int | None = None) -> Problem:
    n = whole("n_var", 30 if n_var is None else n_var, 2, MAX_VARIABLES)
    return built_in("ZDT3", zdt3, [(0, 1)] * n, 2, zdt3_front)


PROBLEMS = {
    "SCH1": lambda *_: built_in("SCH1", sch1, [(-100, 100)], 2, sch1_front),
    "SCH2": lambda *_: built_in("SCH2", sch2, [(-5, 10)], 2, sch2_front),
    "FON": lambda *_: built_in("FON", fon, [(-4, 4)] * 2, 2, fon_front),
    "VNT2": lambda *_: built_in("VNT2", vnt2, [(-4, 4)] * 2, 3, vnt2_front),
    "ZDT3": _zdt3,
}
