"""The compiled parts that the scalable problems share: shapes of fronts, and distances from them.

A shape fills the m objectives f from the first m − 1 entries of p, the positions in [0, 1].
"""

from math import cos, pi, sin

from numba.extending import register_jitable

from adaw._core.checks import Array
from adaw._core.compiled import step

# Marks a formula that other formulas call. Unlike a `@step`, it stays a plain function.
reusable = register_jitable(error_model="numpy")


@step
def split(f: Array, i: int, kept: float, given: float) -> None:
    """Position i gives a share of f[0] to the i-th objective from the end, and keeps a share."""
    f[len(f) - 1 - i] = f[0] * given
    f[0] *= kept


@step
def plane(p: Array, f: Array, total: float) -> None:
    """The simplex on which the objectives sum to `total`."""
    f[0] = total
    for i in range(len(f) - 1):
        split(f, i, p[i], 1 - p[i])


@step
def sphere(p: Array, f: Array, radius: float) -> None:
    """The positive part of a sphere."""
    f[0] = radius
    for i in range(len(f) - 1):
        split(f, i, cos(pi / 2 * p[i]), sin(pi / 2 * p[i]))


@step
def arc(p: Array, f: Array, radius: float, g: float) -> None:
    """A band of the sphere that narrows to a curve as g falls to 0."""
    f[0] = radius
    for i in range(len(f) - 1):
        if i == 0:
            angle = pi / 2 * p[i]
        else:
            angle = pi * (1 + 2 * g * p[i]) / (4 * (1 + g))
        split(f, i, cos(angle), sin(angle))


@step
def invert(f: Array, r: float) -> None:
    """Replace each objective f by r − f."""
    for j in range(len(f)):
        f[j] = r - f[j]


@step
def make_convex(f: Array) -> None:
    """Raise the last objective to the power 2, and the others to 4."""
    for j in range(len(f) - 1):
        f[j] = f[j] ** 4
    f[-1] = f[-1] ** 2


@step
def smooth_distance(values: Array) -> float:
    """DTLZ2's g, which is 0 where every value is ½."""
    g = 0.0
    for value in values:
        g += (value - 0.5) ** 2
    return g


@step
def rugged_distance(values: Array) -> float:
    """DTLZ1's g, which has the same optimum and many local ones."""
    g = 0.0
    for value in values:
        g += (value - 0.5) ** 2 - cos(20 * pi * (value - 0.5)) + 1
    return 100 * g
