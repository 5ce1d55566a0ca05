"""The MaF problems (Cheng et al. 2017), in the forms that PlatEMO gives them."""

from functools import partial
from math import ceil, cos, hypot, pi, sin, sqrt

import numpy as np

from adaw._core.checks import Array
from adaw._core.compiled import kernel, step
from adaw.extras.suites._wfg import FAMILIES as WFG
from adaw.problems._family import Bounds, Family, by_name, count_variables, unit_bounds
from adaw.problems._fronts import (
    WHOLE_RANGE,
    even_image,
    sample,
    simplex_front,
    sphere_front,
    thinned,
)
from adaw.problems._shapes import (
    invert,
    make_convex,
    plane,
    rugged_distance,
    smooth_distance,
    sphere,
)
from adaw.problems.base import Compiled, grid
from adaw.problems.dtlz import curve_front, dtlz3, dtlz4, dtlz5_2, dtlz7, image

MAF7_PIECES = [(0.0, 0.251412), (0.631627, 0.859401)]  # the optimal values of a position
PENALTY = 2.0  # the polygon's greatest width, so all of it dominates a penalised point


def maf1(x: Array, f: Array) -> None:
    """An inverted triangle, at DTLZ2's distance."""
    r = 1 + smooth_distance(x[len(f) - 1 :])
    plane(x, f, r)
    invert(f, r)


def maf2(x: Array, f: Array) -> None:
    """A part of the sphere, with a distance for each objective."""
    m = len(f)
    sphere(x[: m - 1] / 2 + 0.25, f, 1.0)
    share = (len(x) - m + 1) // m
    for j in range(m):
        start = m - 1 + j * share
        f[j] *= 1 + smooth_distance(x[start : start + share if j < m - 1 else len(x)]) / 4


def maf3(x: Array, f: Array) -> None:
    """DTLZ3, made convex."""
    dtlz3(x, f)
    make_convex(f)


def maf4(x: Array, f: Array) -> None:
    """DTLZ3, inverted and badly scaled."""
    r = 1 + rugged_distance(x[len(f) - 1 :])
    sphere(x, f, r)
    for j in range(len(f)):
        f[j] = 2.0 ** (j + 1) * (r - f[j])


def maf5(x: Array, f: Array) -> None:
    """DTLZ4, badly scaled."""
    dtlz4(x, f)
    for j in range(len(f)):
        f[j] *= 2.0 ** (len(f) - j)


def maf8(x: Array, f: Array) -> None:
    """The distances to the corners of a regular polygon on the unit circle."""
    for j in range(len(f)):
        angle = 2 * pi * (j + 1) / len(f)
        f[j] = hypot(x[0] - sin(angle), x[1] - cos(angle))


@step
def _depth(a: float, b: float, j: int, m: int) -> float:
    """How far (a, b) is from the line of the polygon's edge j; negative on the outer side."""
    angle = (2 * j + 3) * pi / m
    return cos(pi / m) - a * sin(angle) - b * cos(angle)


@step
def _in_polygon(a: float, b: float, m: int) -> bool:
    least = np.inf
    for j in range(m):
        least = min(least, _depth(a, b, j, m))
    return least >= 0


@step
def _forbidden(a: float, b: float, m: int) -> bool:
    """Whether (a, b) is in one of the regions outside the polygon that it might not dominate.

    Two lines with a run of edges between them cross at a centre. The region is the space between
    that run and its reflection through the centre.
    """
    if _in_polygon(a, b, m):
        return False
    for edges in range(1, (m + 1) // 2 - 1):
        reach = cos(pi / m) / cos((edges + 1) * pi / m)  # from the origin to the centre
        half_width = sin(edges * pi / m)
        half_length = reach - cos(edges * pi / m)
        for corner in range(m):
            angle = (2 * corner + edges) * pi / m
            u = sin(angle)
            v = cos(angle)
            near = abs(a * v - b * u) <= half_width and abs(a * u + b * v - reach) <= half_length
            if near and not _in_polygon(2 * reach * u - a, 2 * reach * v - b, m):
                return True
    return False


def maf9(x: Array, f: Array) -> None:
    """The distances to the lines of the polygon's edges."""
    penalty = PENALTY if _forbidden(x[0], x[1], len(f)) else 0.0
    for j in range(len(f)):
        f[j] = abs(_depth(x[0], x[1], j, len(f))) + penalty


@step
def _maf13_distance(x: Array, first: int, stride: int) -> float:
    """Over the variables first, first + stride, …, counted from 1."""
    total = 0.0
    members = range(first, len(x) + 1, stride)
    for i in members:
        total += (x[i - 1] - 2 * x[1] * sin(2 * pi * x[0] + i * pi / len(x))) ** 2
    return 2 * total / len(members)


def maf13(x: Array, f: Array) -> None:
    """A sphere in three objectives, with linked variables. Further objectives repeat one."""
    sphere(x, f[:3][::-1], 1.0)
    for j, first in enumerate((4, 5, 3)):
        f[j] += _maf13_distance(x, first, 3)
    f[3:] = f[0] ** 2 + f[1] ** 10 + f[2] ** 10 + _maf13_distance(x, 4, 1)


@kernel
def _block_shares(m: int) -> Array:
    """The share of the distance variables in each of an objective's two blocks: a logistic map."""
    shares = np.empty(m)
    shares[0] = 0.342
    for j in range(1, m):
        shares[j] = 3.8 * shares[j - 1] * (1 - shares[j - 1])
    return shares / (2 * shares.sum())


@step
def _maf14_block(y: Array, j: int) -> float:
    """Rastrigin's and Rosenbrock's functions by turns."""
    total = 0.0
    for i, value in enumerate(y):
        if j % 2 == 0:
            total += value**2 - 10 * cos(2 * pi * value) + 10
        elif i + 1 < len(y):
            total += 100 * (value**2 - y[i + 1]) ** 2 + (value - 1) ** 2
    return total


@step
def _maf15_block(y: Array, j: int) -> float:
    """Griewank's function and the sum of squares by turns."""
    squares = 0.0
    product = 1.0
    for i, value in enumerate(y):
        squares += value**2
        product *= cos(value / sqrt(i + 1))
    return squares if j % 2 else 1 + squares / 4000 - product


@kernel
def _block_distances(x: Array, m: int, is_maf14: bool) -> Array:
    """Each objective's distance in MaF14 or MaF15, and then a 0."""
    n = len(x)
    y = np.empty(n)
    g = np.zeros(m + 1)
    for i in range(m - 1, n):
        link = (i + 1) / n if is_maf14 else cos(pi / 2 * (i + 1) / n)
        y[i] = (1 + link) * x[i] - 10 * x[0]
    rest = y[m - 1 :]
    for j, share in enumerate(_block_shares(m)):
        size = int(share * (n - m + 1))
        for _ in range(2):
            block = rest[:size]
            rest = rest[size:]
            g[j] += (_maf14_block(block, j) if is_maf14 else _maf15_block(block, j)) / (2 * size)
    return g


def maf14(x: Array, f: Array) -> None:
    """A triangle, with many linked variables in blocks."""
    g = _block_distances(x, len(f), True)
    plane(x, f, 1.0)
    for j in range(len(f)):
        f[j] *= 1 + g[j]


def maf15(x: Array, f: Array) -> None:
    """An inverted sphere, with many linked variables in blocks."""
    g = _block_distances(x, len(f), False)
    sphere(x, f, 1.0)
    for j in range(len(f)):
        f[j] = (1 + g[j] + g[j + 1]) * (1 - f[j])


def _maf1_front(fun: Compiled) -> Array:
    return 1 - simplex_front(fun)


def _maf2_front(fun: Compiled) -> Array:
    return even_image(partial(image, fun), [WHOLE_RANGE] * (fun.n_obj - 1))


def _maf3_front(fun: Compiled) -> Array:
    w = simplex_front(fun)
    others = w[:, :-1]
    last = w[:, -1:] ** 2
    total = others.sum(axis=1, keepdims=True) + last
    return np.hstack([(others / total) ** 2, last / total])


def _maf4_front(fun: Compiled) -> Array:
    return (1 - sphere_front(fun)) * 2.0 ** np.arange(1, fun.n_obj + 1)


def _maf5_front(fun: Compiled) -> Array:
    return sphere_front(fun) * 2.0 ** np.arange(fun.n_obj, 0, -1)


def _maf7_front(fun: Compiled) -> Array:
    return even_image(partial(image, fun, optimum=0.0), [MAF7_PIECES] * (fun.n_obj - 1))


def _maf8_front(fun: Compiled) -> Array:
    """The candidates are the corners, and a sample of the triangles from the origin to an edge."""
    m = fun.n_obj
    angles = 2 * pi * np.arange(m + 1) / m
    corners = np.column_stack([np.sin(angles), np.cos(angles)])
    around, area = sample(2).T
    rim = np.column_stack([np.interp(around * m, np.arange(m + 1), axis) for axis in corners.T])
    return thinned(fun(np.vstack([corners[:m], rim * np.sqrt(area)[:, None]])))


def _maf9_front(fun: Compiled) -> Array:
    axis = np.linspace(-1, 1, 100)
    return fun(np.array([x for x in grid(axis, axis) if _in_polygon(x[0], x[1], fun.n_obj)]))


def _maf13_front(fun: Compiled) -> Array:
    u = sphere_front(Compiled(maf13, 3))
    repeated = u[:, 0] ** 2 + u[:, 1] ** 10 + u[:, 2] ** 10
    return np.column_stack([u, *[repeated] * (fun.n_obj - 3)])


def _maf15_front(fun: Compiled) -> Array:
    return 1 - sphere_front(fun)


def _polygon_box(m: int, n_var: int | None) -> Bounds:
    return [(-10_000, 10_000)] * 2


def _maf13_box(m: int, n_var: int | None) -> Bounds:
    n = count_variables(n_var, default=5, fewest=5)
    return [(0, 1) if i < 2 else (-2, 2) for i in range(n)]


def _blocks_box(m: int, n_var: int | None) -> Bounds:
    no_empty_block = m - 1 + ceil(1 / _block_shares(m).min())
    n = count_variables(n_var, default=20 * m, fewest=no_empty_block)
    return [(0, 1) if i < m - 1 else (0, 10) for i in range(n)]


FAMILIES = {
    "MaF1": Family(maf1, _maf1_front),
    "MaF2": Family(maf2, _maf2_front),
    "MaF3": Family(maf3, _maf3_front),
    "MaF4": Family(maf4, _maf4_front),
    "MaF5": Family(maf5, _maf5_front),
    "MaF6": Family(dtlz5_2, curve_front),
    "MaF7": Family(dtlz7, _maf7_front, unit_bounds(20)),
    "MaF8": Family(maf8, _maf8_front, _polygon_box, fewest_objectives=3),
    "MaF9": Family(maf9, _maf9_front, _polygon_box, fewest_objectives=3),
    "MaF10": WFG["WFG1"],
    "MaF11": WFG["WFG2"],
    "MaF12": WFG["WFG9"],
    "MaF13": Family(maf13, _maf13_front, _maf13_box, fewest_objectives=3),
    "MaF14": Family(maf14, simplex_front, _blocks_box),
    "MaF15": Family(maf15, _maf15_front, _blocks_box),
}
PROBLEMS = by_name(FAMILIES)
