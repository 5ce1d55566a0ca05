"""The WFG problems (Huband et al. 2006), with k = m − 1 position variables.

A formula scales x to y in [0, 1], transforms y, and reduces the variables after the positions to
one distance y[k]. A shape then maps the positions and that distance to the objectives.
"""

from functools import partial
from math import cos, pi, sin

import numpy as np

from adaw._core.checks import Array
from adaw._core.compiled import kernel, step
from adaw.problems._family import Bounds, Family, by_name, count_variables
from adaw.problems._fronts import POINTS, WHOLE_RANGE, Intervals, even_image, sphere_front
from adaw.problems._shapes import plane, reusable, split
from adaw.problems.base import Compiled, Formula
from adaw.problems.dtlz import image

DISTANCES = 10
OPTIMUM = 0.35
WFG1_POWER = 0.02
WFG2_PIECES = [  # the optimal values of the first position
    (0.0, 0.041588),
    (0.129692, 0.209595),
    (0.354935, 0.404994),
    (0.564050, 0.603355),
    (0.769098, 0.802524),
    (0.972438, 1.0),
]


@kernel
def _scaled(x: Array, f: Array) -> tuple[Array, Array]:
    """The values y, and a view of those after the positions."""
    y = np.empty(len(x))
    for i in range(len(x)):
        y[i] = x[i] / (2 * (i + 1))
    return y, y[len(f) - 1 :]


@step
def _shift(y: Array) -> None:
    for i, value in enumerate(y):
        y[i] = abs(value - OPTIMUM) / (OPTIMUM if value <= OPTIMUM else 1 - OPTIMUM)


@step
def _multimodal(y: Array, hill: float) -> None:
    _shift(y)
    for i, value in enumerate(y):
        y[i] = (1 - cos(61 * pi * value) + hill * value**2) / (hill + 2)


@step
def _deceptive(y: Array) -> None:
    """A narrow well at the optimum, and wide slopes that lead away from it to both bounds."""
    for i, value in enumerate(y):
        slope = value / 0.349 if value <= OPTIMUM else (1 - value) / 0.649
        y[i] = min(abs(value - OPTIMUM) / 0.001, 0.05 + 0.95 * slope)


@step
def _bias(y: Array, first: int) -> None:
    """From y[first] on, raise each value to a power set by the mean of the old values before it."""
    total = 0.0
    for i, value in enumerate(y):
        if i >= first:
            mean = total / i
            y[i] = value ** (0.02 + 1.96 * mean if mean <= 0.5 else 1 + 98 * (mean - 0.5))
        total += value


@step
def _nonseparable(y: Array) -> float:
    total = 0.0
    half = (len(y) + 1) // 2
    for value in y:
        total += value
        for other in y:
            total += abs(value - other)
    return total / (half * (1 + 2 * len(y) - 2 * half))


@kernel
def _paired(x: Array, f: Array) -> Array:
    """The positions and the distance of WFG2 and WFG3."""
    y, distances = _scaled(x, f)
    _shift(distances)
    total = 0.0
    for i in range(0, len(distances), 2):
        total += _nonseparable(distances[i : i + 2])
    distances[0] = 2 * total / len(distances)
    return y


@step
def _place(f: Array, distance: float) -> None:
    for j in range(len(f)):
        f[j] = distance + 2 * (j + 1) * f[j]


@step
def _concave(y: Array, f: Array, distance: float) -> None:
    f[0] = 1.0
    for i in range(len(f) - 1):
        split(f, i, sin(pi / 2 * y[i]), cos(pi / 2 * y[i]))
    _place(f, distance)


@step
def _convex(y: Array, f: Array, last: float) -> None:
    f[0] = 1.0
    for i in range(len(f) - 1):
        split(f, i, 1 - cos(pi / 2 * y[i]), 1 - sin(pi / 2 * y[i]))
    f[-1] = last
    _place(f, y[len(f) - 1])


@reusable
def mixed(y: Array, f: Array) -> None:
    """WFG1's shape: convex, with a last objective that is convex and concave by turns."""
    _convex(y, f, 1 - y[0] + sin(10 * pi * y[0]) / (10 * pi))


@reusable
def broken(y: Array, f: Array) -> None:
    """WFG2's shape: convex, and in pieces."""
    _convex(y, f, 1 - y[0] * cos(5 * pi * y[0]) ** 2)


@kernel
def flat_and_biased(x: Array, f: Array, grid: float) -> None:
    """WFG1. Unless `grid` is 0, each distance is rounded to a multiple of 1/grid."""
    y, distances = _scaled(x, f)
    _shift(distances)
    total = weights = 0.0
    for weight, value in enumerate(distances, len(f)):
        flat = 0.8 * min(value / 0.75, 1.0) + 0.2 * max((value - 0.85) / 0.15, 0.0)
        if grid:
            flat = np.rint(flat * grid) / grid
        total += weight * flat**WFG1_POWER
        weights += weight
    for i in range(len(f) - 1):
        y[i] **= WFG1_POWER
    distances[0] = total / weights
    mixed(y, f)


def wfg1(x: Array, f: Array) -> None:
    """A mixed front, with a flat region and a strong bias."""
    flat_and_biased(x, f, 0.0)


def wfg2(x: Array, f: Array) -> None:
    """A front in pieces, with paired variables."""
    broken(_paired(x, f), f)


def wfg3(x: Array, f: Array) -> None:
    """A nominally degenerate front, with paired variables."""
    k = len(f) - 1
    y = _paired(x, f)
    for i in range(1, k):
        y[i] = 0.5 + y[k] * (y[i] - 0.5)
    plane(y, f, 1.0)
    _place(f, y[k])


def wfg4(x: Array, f: Array) -> None:
    """A concave front, behind many local ones."""
    y, distances = _scaled(x, f)
    _multimodal(y, 10.0)
    _concave(y, f, distances.mean())


def wfg5(x: Array, f: Array) -> None:
    """A concave front, with deceptive variables."""
    y, distances = _scaled(x, f)
    _deceptive(y)
    _concave(y, f, distances.mean())


def wfg6(x: Array, f: Array) -> None:
    """A concave front, with variables that cannot be separated."""
    y, distances = _scaled(x, f)
    _shift(distances)
    _concave(y, f, _nonseparable(distances))


def wfg7(x: Array, f: Array) -> None:
    """A concave front, whose positions depend on the distances."""
    y, distances = _scaled(x, f)
    _bias(y[::-1], len(distances))  # the positions, each by the values after it
    _shift(distances)
    _concave(y, f, distances.mean())


def wfg8(x: Array, f: Array) -> None:
    """A concave front, whose distances depend on the positions."""
    y, distances = _scaled(x, f)
    _bias(y, len(f) - 1)
    _shift(distances)
    _concave(y, f, distances.mean())


def wfg9(x: Array, f: Array) -> None:
    """A concave front, with dependent, deceptive and multimodal variables."""
    y, distances = _scaled(x, f)
    _bias(y[::-1], 1)  # all but the last, each by the values after it
    _deceptive(y[: len(f) - 1])
    _multimodal(distances, 95.0)
    _concave(y, f, _nonseparable(distances))


def scales(fun: Compiled) -> Array:
    """The objectives' ranges: 2, 4, 6, ..."""
    return 2.0 * np.arange(1, fun.n_obj + 1)


def convex_front(fun: Compiled, shape: Formula, first: Intervals, distance: float = 0.0) -> Array:
    """A shape's image at a distance, with the first position within its intervals."""
    others = [WHOLE_RANGE] * (fun.n_obj - 2)
    at_distance = partial(image, Compiled(shape, fun.n_obj), optimum=distance)
    return even_image(at_distance, [first, *others])


def _wfg3_front(fun: Compiled) -> Array:
    """The nominal line. Beyond two objectives, some points off it are optimal too."""
    m = fun.n_obj
    start = np.eye(m)[-1]
    end = np.append(0.5 ** np.array([m - 2, *range(m - 2, 0, -1)]), 0)
    return np.linspace(start, end, POINTS) * scales(fun)


def concave_front(fun: Compiled) -> Array:
    """The sphere, stretched to those ranges."""
    return sphere_front(fun) * scales(fun)


def box(m: int, n_var: int | None, paired: bool = False) -> Bounds:
    """Variable i, counted from 1, lies in [0, 2i]."""
    n = count_variables(n_var, m - 1 + DISTANCES, m)
    if paired and (n - m + 1) % 2:
        raise ValueError(
            f"This problem pairs the variables after the first {m - 1}, so n_var can be "
            f"{n + 1} but not {n}."
        )
    return [(0, 2 * i) for i in range(1, n + 1)]


paired_box = partial(box, paired=True)

FAMILIES = {
    "WFG1": Family(wfg1, partial(convex_front, shape=mixed, first=WHOLE_RANGE), box),
    "WFG2": Family(wfg2, partial(convex_front, shape=broken, first=WFG2_PIECES), paired_box),
    "WFG3": Family(wfg3, _wfg3_front, paired_box),
    "WFG4": Family(wfg4, concave_front, box),
    "WFG5": Family(wfg5, concave_front, box),
    "WFG6": Family(wfg6, concave_front, box),
    "WFG7": Family(wfg7, concave_front, box),
    "WFG8": Family(wfg8, concave_front, box),
    "WFG9": Family(wfg9, concave_front, box),
}
PROBLEMS = by_name(FAMILIES)
