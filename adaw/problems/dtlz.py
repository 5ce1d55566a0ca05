"""The DTLZ problems (Deb et al. 2005) and their convex, inverted and scaled forms.

Each formula reads m from len(f). The first m − 1 variables are positions on the front, and the
rest set the distance g from it. In the paper's problems, a front is the image of an even grid over
the Pareto set.
"""

from math import pi, sin

import numpy as np

from adaw._core.checks import Array
from adaw._core.compiled import step
from adaw._core.weights import divisions_within, lattice
from adaw.problems._family import Family, by_name, unit_bounds
from adaw.problems._fronts import POINTS, sphere_front
from adaw.problems._shapes import (
    arc,
    invert,
    make_convex,
    plane,
    reusable,
    rugged_distance,
    smooth_distance,
    sphere,
)
from adaw.problems.base import Compiled, grid, nondominated_part


@step
def _linear(x: Array, f: Array) -> float:
    """Fill f with DTLZ1's objectives, and return their sum r."""
    r = (1 + rugged_distance(x[len(f) - 1 :])) / 2
    plane(x, f, r)
    return r


@step
def _spherical(x: Array, f: Array) -> float:
    """Fill f with DTLZ2's objectives, and return their radius r."""
    r = 1 + smooth_distance(x[len(f) - 1 :])
    sphere(x, f, r)
    return r


@step
def _scale(f: Array) -> None:
    for j in range(len(f)):
        f[j] *= 10.0**j


def dtlz1(x: Array, f: Array) -> None:
    """A triangular front, behind many local ones."""
    _linear(x, f)


def idtlz1(x: Array, f: Array) -> None:
    """DTLZ1, inverted."""
    invert(f, _linear(x, f))


def sdtlz1(x: Array, f: Array) -> None:
    """DTLZ1, with each objective ten times the one before."""
    _linear(x, f)
    _scale(f)


def dtlz2(x: Array, f: Array) -> None:
    """A spherical front."""
    _spherical(x, f)


def cdtlz2(x: Array, f: Array) -> None:
    """DTLZ2, made convex."""
    _spherical(x, f)
    make_convex(f)


def idtlz2(x: Array, f: Array) -> None:
    """DTLZ2, inverted."""
    invert(f, _spherical(x, f))


def sdtlz2(x: Array, f: Array) -> None:
    """DTLZ2, with each objective ten times the one before."""
    _spherical(x, f)
    _scale(f)


@reusable
def dtlz3(x: Array, f: Array) -> None:
    """DTLZ2's front, behind DTLZ1's local ones."""
    sphere(x, f, 1 + rugged_distance(x[len(f) - 1 :]))


@reusable
def dtlz4(x: Array, f: Array) -> None:
    """DTLZ2's front, which even designs cover unevenly."""
    sphere(x[: len(f) - 1] ** 100, f, 1 + smooth_distance(x[len(f) - 1 :]))


def dtlz5(x: Array, f: Array) -> None:
    """A front that is a curve on the sphere."""
    g = smooth_distance(x[len(f) - 1 :])
    arc(x, f, 1 + g, g)


def dtlz5_2(x: Array, f: Array) -> None:
    """DTLZ5(2, m) of Deb and Saxena, without its constraints."""
    g = smooth_distance(x[len(f) - 1 :])
    arc(x, f, 1 + 100 * g, g)


def dtlz6(x: Array, f: Array) -> None:
    """DTLZ5's front, harder to reach."""
    g = 0.0
    for value in x[len(f) - 1 :]:
        g += value**0.1
    arc(x, f, 1 + g, g)


def dtlz7(x: Array, f: Array) -> None:
    """A front in 2^(m − 1) patches."""
    m = len(f)
    distances = x[m - 1 :]
    f[-1] = m * (2 + 9 * sum(distances) / len(distances))
    for j in range(m - 1):
        f[j] = x[j]
        f[-1] -= x[j] * (1 + sin(3 * pi * x[j]))


def image(fun: Compiled, positions: Array, optimum: float = 0.5) -> Array:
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
        return image(fun, _even_positions(m))
    sums = lattice(divisions_within(POINTS, m), m).cumsum(axis=1)[:, ::-1]
    ratios = np.divide(sums[:, 1:], sums[:, :-1], out=0 * sums[:, 1:], where=sums[:, :-1] > 0)
    return image(fun, ratios)


def spherical_front(fun: Compiled) -> Array:
    """Beyond three objectives, a seeded sample of the simplex at unit length stands in."""
    m = fun.n_obj
    if m <= 3:
        return image(fun, _even_positions(m))
    cuts = np.sort(np.random.default_rng(0).random((POINTS, m - 1)), axis=1)
    points = np.diff(cuts, prepend=0, append=1)
    radii = np.sqrt(np.square(points).cumsum(axis=1))
    return image(fun, np.arctan2(points[:, 1:], radii[:, :-1])[:, ::-1] * 2 / pi)


def curve_front(fun: Compiled) -> Array:
    """The image of even values of the first position."""
    return image(fun, np.linspace(0, 1, POINTS)[:, None])


def dtlz6_front(fun: Compiled) -> Array:
    """It is DTLZ5's."""
    return curve_front(Compiled(dtlz5, fun.n_obj))


def patches_front(fun: Compiled) -> Array:
    """DTLZ7's objectives are separable, so its Pareto set is a product of one variable's."""
    m = fun.n_obj
    steps = 208 if m == 3 else 20_900
    axis = np.linspace(0, 1, steps)
    axis = nondominated_part(np.column_stack([axis, -axis * (1 + np.sin(3 * pi * axis))]))[:, 0]
    if m <= 3:
        return image(fun, grid(*[axis] * (m - 1)), 0.0)
    sample = np.random.default_rng(0).choice(axis, (POINTS, m - 1))
    return image(fun, np.vstack([np.zeros(m - 1), sample]), 0.0)


FAMILIES = {
    "DTLZ1": Family(dtlz1, linear_front, unit_bounds(5)),
    "DTLZ2": Family(dtlz2, spherical_front),
    "CDTLZ2": Family(cdtlz2, spherical_front),
    "IDTLZ1": Family(idtlz1, linear_front, unit_bounds(5)),
    "IDTLZ2": Family(idtlz2, spherical_front),
    "DTLZ7": Family(dtlz7, patches_front, unit_bounds(20)),
    "DTLZ5": Family(dtlz5, curve_front),
    "SDTLZ1": Family(sdtlz1, linear_front, unit_bounds(5)),
    "SDTLZ2": Family(sdtlz2, spherical_front),
    "DTLZ2-10": Family(dtlz2, spherical_front, n_obj=10),
    "IDTLZ1-10": Family(idtlz1, linear_front, unit_bounds(5), n_obj=10),
    "DTLZ5-2-10": Family(dtlz5_2, curve_front, n_obj=10),
    "DTLZ3": Family(dtlz3, sphere_front),
    "DTLZ4": Family(dtlz4, sphere_front),
    "DTLZ6": Family(dtlz6, dtlz6_front),
}
PROBLEMS = by_name(FAMILIES)
