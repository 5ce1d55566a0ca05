"""The DTLZ problems (Deb et al. 2005) and their convex, inverted and scaled forms.

Each formula reads m from len(f). The first m − 1 variables are positions on the front, and the
rest set the distance g from it. A front is the image of an even grid over the Pareto set.
"""

from collections.abc import Callable
from functools import partial
from math import cos, pi, sin
from typing import NamedTuple

import numpy as np

from adaw.checks import MAX_OBJECTIVES, MAX_VARIABLES, Array, whole
from adaw.core.compiled import step
from adaw.core.weights import divisions_within, lattice
from adaw.problems.base import Compiled, Problem, built_in, grid, nondominated_part

POINTS = 10_000


@step
def _linear(x: Array, f: Array) -> float:
    """Fill f with DTLZ1's objectives, and return their sum r."""
    m, g = len(f), 0.0
    for value in x[m - 1 :]:
        g += (value - 0.5) ** 2 - cos(20 * pi * (value - 0.5)) + 1
    r = rest = (1 + 100 * g) / 2
    for i in range(m - 1):
        f[m - 1 - i], rest = rest * (1 - x[i]), rest * x[i]
    f[0] = rest
    return r


@step
def _spherical(x: Array, f: Array, degenerate: bool, steepness: float) -> float:
    """Fill f with a point at the radius r = 1 + steepness · g, and return r."""
    m, g = len(f), 0.0
    for value in x[m - 1 :]:
        g += (value - 0.5) ** 2
    r = rest = 1 + steepness * g
    for i in range(m - 1):
        angle = pi * (1 + 2 * g * x[i]) / (4 * (1 + g)) if degenerate and i else pi / 2 * x[i]
        f[m - 1 - i], rest = rest * sin(angle), rest * cos(angle)
    f[0] = rest
    return r


@step
def _invert(f: Array, r: float) -> None:
    for j in range(len(f)):
        f[j] = r - f[j]


@step
def _scale(f: Array) -> None:
    for j in range(len(f)):
        f[j] *= 10.0**j


def dtlz1(x: Array, f: Array) -> None:
    _linear(x, f)


def idtlz1(x: Array, f: Array) -> None:
    _invert(f, _linear(x, f))


def sdtlz1(x: Array, f: Array) -> None:
    _linear(x, f)
    _scale(f)


def dtlz2(x: Array, f: Array) -> None:
    _spherical(x, f, False, 1.0)


def cdtlz2(x: Array, f: Array) -> None:
    _spherical(x, f, False, 1.0)
    for j in range(len(f)):
        f[j] = f[j] ** 4 if j < len(f) - 1 else f[j] ** 2


def idtlz2(x: Array, f: Array) -> None:
    _invert(f, _spherical(x, f, False, 1.0))


def sdtlz2(x: Array, f: Array) -> None:
    _spherical(x, f, False, 1.0)
    _scale(f)


def dtlz5(x: Array, f: Array) -> None:
    _spherical(x, f, True, 1.0)


def dtlz5_2(x: Array, f: Array) -> None:
    """DTLZ5(2, m) of Deb and Saxena, without its constraints."""
    _spherical(x, f, True, 100.0)


def dtlz7(x: Array, f: Array) -> None:
    m, total = len(f), 0.0
    for value in x[m - 1 :]:
        total += value
    f[m - 1] = m * (2 + 9 * total / (len(x) - m + 1))
    for j in range(m - 1):
        f[j] = x[j]
        f[m - 1] -= x[j] * (1 + sin(3 * pi * x[j]))


def _image(fun: Compiled, positions: Array, optimum: float = 0.5) -> Array:
    """The objectives at these positions. On the front, the number of variables has no effect."""
    X = np.full((len(positions), fun.n_obj), optimum)
    X[:, : positions.shape[1]] = positions
    return fun(X)


def _even_positions(m: int) -> Array:
    return grid(*[np.linspace(0, 1, round(POINTS ** (1 / (m - 1))))] * (m - 1))


def linear_front(fun: Compiled) -> Array:
    """Beyond three objectives, a lattice on the plane stands in for the grid."""
    m = fun.n_obj
    if m <= 3:
        return _image(fun, _even_positions(m))
    sums = lattice(divisions_within(POINTS, m), m).cumsum(axis=1)[:, ::-1]
    ratios = np.divide(sums[:, 1:], sums[:, :-1], out=0 * sums[:, 1:], where=sums[:, :-1] > 0)
    return _image(fun, ratios)


def spherical_front(fun: Compiled) -> Array:
    """Beyond three objectives, a seeded sample of the simplex at unit length stands in."""
    m = fun.n_obj
    if m <= 3:
        return _image(fun, _even_positions(m))
    cuts = np.sort(np.random.default_rng(0).random((POINTS, m - 1)), axis=1)
    points = np.diff(cuts, prepend=0, append=1)
    radii = np.sqrt(np.square(points).cumsum(axis=1))
    return _image(fun, np.arctan2(points[:, 1:], radii[:, :-1])[:, ::-1] * 2 / pi)


def curve_front(fun: Compiled) -> Array:
    return _image(fun, np.linspace(0, 1, POINTS)[:, None])


def patches_front(fun: Compiled) -> Array:
    """DTLZ7's objectives are separable, so its Pareto set is a product of one variable's."""
    m = fun.n_obj
    axis = np.linspace(0, 1, 208 if m == 3 else 20_900)
    axis = nondominated_part(np.column_stack([axis, -axis * (1 + np.sin(3 * pi * axis))]))[:, 0]
    if m <= 3:
        return _image(fun, grid(*[axis] * (m - 1)), 0.0)
    sample = np.random.default_rng(0).choice(axis, (POINTS, m - 1))
    return _image(fun, np.vstack([np.zeros(m - 1), sample]), 0.0)


class Family(NamedTuple):
    formula: Callable[[Array, Array], None]
    distance_variables: int
    front: Callable[..., Array]
    n_obj: int = 3


FAMILIES = {
    "DTLZ1": Family(dtlz1, 5, linear_front),
    "DTLZ2": Family(dtlz2, 10, spherical_front),
    "CDTLZ2": Family(cdtlz2, 10, spherical_front),
    "IDTLZ1": Family(idtlz1, 5, linear_front),
    "IDTLZ2": Family(idtlz2, 10, spherical_front),
    "DTLZ7": Family(dtlz7, 20, patches_front),
    "DTLZ5": Family(dtlz5, 10, curve_front),
    "SDTLZ1": Family(sdtlz1, 5, linear_front),
    "SDTLZ2": Family(sdtlz2, 10, spherical_front),
    "DTLZ2-10": Family(dtlz2, 10, spherical_front, 10),
    "IDTLZ1-10": Family(idtlz1, 5, linear_front, 10),
    "DTLZ5-2-10": Family(dtlz5_2, 10, curve_front, 10),
}


def _make(name: str, n_obj: int | None = None, n_var: int | None = None) -> Problem:
    family = FAMILIES[name]
    m = whole("n_obj", family.n_obj if n_obj is None else n_obj, 2, MAX_OBJECTIVES)
    n = m - 1 + family.distance_variables if n_var is None else n_var
    bounds = [(0, 1)] * whole("n_var", n, m, MAX_VARIABLES)
    return built_in(name, family.formula, bounds, m, family.front)


PROBLEMS = {name: partial(_make, name) for name in FAMILIES}
