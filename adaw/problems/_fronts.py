"""Three rules for an evenly spread reference front: a lattice, a curve and a thinned sample.

A stored study rebuilds a front from the problem's name and n_obj. So a front may depend on nothing
else, and a change here changes stored scores.
"""

from collections.abc import Callable, Sequence

import numpy as np

from adaw._core.checks import Array
from adaw._core.geometry import farthest_first, normalised, unit
from adaw._core.weights import divisions_within, lattice
from adaw.problems.base import Compiled, nondominated_part

POINTS = 10_000
THINNED_POINTS = 2_000  # thinning takes time in the square of this
OVERSAMPLING = 20  # candidates for each point kept
JUMP = 0.01  # a longer step between candidates on a normalised curve is a gap in it

Intervals = Sequence[tuple[float, float]]
WHOLE_RANGE = [(0.0, 1.0)]


def simplex_front(fun: Compiled) -> Array:
    """The largest lattice within POINTS, and an inner layer if all of it is on the boundary."""
    m = fun.n_obj
    divisions = divisions_within(POINTS, m)
    points = lattice(divisions, m)
    if divisions < m and (inner := divisions_within(POINTS - len(points), m)):
        points = np.vstack([points, (lattice(inner, m) + 1 / m) / 2])
    return points


def sphere_front(fun: Compiled) -> Array:
    """The same lattice, at unit length."""
    return unit(simplex_front(fun))


def even_curve(candidates: Array) -> Array:
    """Of points in order along a curve, POINTS at equal steps of its length, gaps left out."""
    candidates = nondominated_part(candidates)
    steps = np.linalg.norm(np.diff(normalised(candidates), axis=0), axis=1)
    length = np.append(0, np.where(steps < JUMP, steps, 0).cumsum())
    return candidates[np.searchsorted(length, np.linspace(0, length[-1], POINTS))]


def thinned(candidates: Array) -> Array:
    """Well-spread candidates, and the best and worst in each objective, which give its range."""
    extremes = [candidates.argmin(axis=0), candidates.argmax(axis=0)]
    spread = farthest_first(normalised(candidates), THINNED_POINTS)
    return candidates[np.union1d(extremes, spread)]


def sample(dimensions: int) -> Array:
    """Candidates in the unit box. A grid would have ties, which machines could break apart."""
    return np.random.default_rng(0).random((OVERSAMPLING * THINNED_POINTS, dimensions))


def even_image(shape: Callable[[Array], Array], positions: Sequence[Intervals]) -> Array:
    """An even front from `shape`, which maps rows of positions, each within its intervals."""
    if len(positions) == 1:
        fractions = np.linspace([0], [1], OVERSAMPLING * POINTS)
        select = even_curve
    else:
        corners = np.tri(len(positions) + 1, len(positions), -1)  # where objectives are extreme
        fractions = np.vstack([corners, 1 - corners, sample(len(positions))])
        select = thinned
    columns = [_along(intervals, column) for intervals, column in zip(positions, fractions.T)]
    return select(shape(np.column_stack(columns)))


def _along(intervals: Intervals, fractions: Array) -> Array:
    """The values at these fractions of the way through the intervals, laid end to end."""
    low, high = np.transpose(intervals)
    ends = np.cumsum(high - low)
    piece = np.searchsorted(ends, fractions * ends[-1])
    return np.maximum(high[piece] - (ends[piece] - fractions * ends[-1]), low[piece])
