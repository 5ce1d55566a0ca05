"""Niches, and the compiled copy of `maintain_archive` in parts.py, which says what it means.

The product of equation (1) is called a solution's `room` here. Only pairs closer than the radius
matter to it, so the pairs are kept as sparse lists: time is O(mn²) and memory usually O(mn).
"""

from typing import NamedTuple

import numpy as np

from adaw._core.checks import Array
from adaw._core.compiled import kernel, step
from adaw._core.geometry import insert, select
from adaw._core.tiles import LANES, close_lanes, first_bit, tiled

LAST = 2**63 - 1
SAMPLE = 16  # points whose neighbours are measured to guess the radius


class Niches(NamedTuple):
    """Point i has R(i, other[e]) = factor[e] < 1, for start[i] <= e < start[i + 1]."""

    start: Array
    other: Array
    factor: Array


@kernel
def unit_box(F: Array, by: Array) -> Array:
    """The objectives, each normalised by its minimum and maximum in the set `by`."""
    points = np.empty(F.shape)
    for k in range(F.shape[1]):
        low = high = by[0, k]
        for i in range(len(by)):
            low = min(low, by[i, k])
            high = max(high, by[i, k])
        span = high - low if high > low else 1.0
        for i in range(len(F)):
            points[i, k] = (F[i, k] - low) / span
    return points


@kernel
def kth_distances(points: Array, others: Array, k: int) -> Array:
    """The squared distance from each of `points` to its k-th nearest among the tiled `others`."""
    result = np.empty(len(points))
    lane = np.empty(LANES)
    best = np.empty(k)
    for i in range(len(points)):
        for j in range(k):
            best[j] = np.inf
        for t in range(len(others)):
            hits = close_lanes(others[t], points[i], best[k - 1], lane)
            while hits:
                insert(best, lane[first_bit(hits)])
                hits &= hits - 1
        result[i] = best[k - 1]
    return result


def nearest_distances(points: Array, others: Array) -> Array:
    """The distance from each of `points` to the nearest of `others`."""
    return np.sqrt(kth_distances(points, tiled(others), 1))


@kernel
def close_pairs(points: Array, tiles: Array, reach: float) -> tuple[Array, Array]:
    """The pairs i < j within the squared distance `reach`, in order, and those distances."""
    lanes = np.empty((len(tiles), LANES))
    hits = np.empty(len(tiles), np.int64)
    where = np.empty(len(tiles), np.int64)
    capacity = 0
    count = 24 * len(points)
    while count > capacity:  # a second pass only if the pairs did not fit
        capacity = count
        count = 0
        pairs = np.empty((capacity, 2), np.int64)
        squared = np.empty(capacity)
        for i in range(len(points)):
            # First measure, without a branch to mispredict, and list the tiles that have a hit.
            later = -2 << i % LANES
            found = 0
            for t in range(i // LANES, len(tiles)):
                hits[found] = close_lanes(tiles[t], points[i], reach, lanes[t]) & later
                where[found] = t
                found += hits[found] != 0
                later = -1
            for h in range(found):
                bits = hits[h]
                while bits:
                    lane = first_bit(bits)
                    bits &= bits - 1
                    e = min(count, capacity - 1)
                    pairs[e, 0] = i
                    pairs[e, 1] = where[h] * LANES + lane
                    squared[e] = lanes[where[h], lane]
                    count += 1
    return pairs[:count], squared[:count]


@kernel
def niche_radius(points: Array, k: int) -> tuple[float, Array, Array]:
    """The median distance to the k-th nearest neighbour, and close pairs that reach that far.

    A sample suggests how far to look. If that hides the median, every point is measured instead,
    so the radius is exact either way.
    """
    n = len(points)
    tiles = tiled(points)
    best = np.empty((n, k))
    kth = np.empty(n)
    size = min(SAMPLE, n)
    while True:
        for s in range(size):  # k + 1, since a point is its own nearest
            kth[s] = kth_distances(points[s * n // size :][:1], tiles, k + 1)[0]
        pairs, squared = close_pairs(points, tiles, select(kth[:size], 3 * size // 4))
        for i in range(n):
            for j in range(k):
                best[i, j] = np.inf
        for e in range(len(pairs)):
            insert(best[pairs[e, 0]], squared[e])
            insert(best[pairs[e, 1]], squared[e])
        for i in range(n):
            kth[i] = best[i, k - 1]
        radius = 0.5 * (np.sqrt(select(kth, (n - 1) // 2)) + np.sqrt(select(kth, n // 2)))
        if radius < np.inf or size == n:
            return radius, pairs, squared
        size = n


def find_niches(F: Array) -> Niches:
    """Equation (2) for every pair in a niche, whose radius comes from the m-th neighbour."""
    n, m = F.shape
    return Niches(*_file_pairs(n, *niche_radius(unit_box(F, F), min(m, n - 1))))


@kernel
def _file_pairs(n: int, radius: float, pairs: Array, value: Array) -> tuple[Array, Array, Array]:
    """File each pair within the radius under both of its points, by a counting sort."""
    start = np.empty(n + 2, np.int64)
    for i in range(n + 2):
        start[i] = 0
    count = 0
    for e in range(len(pairs)):  # this overwrites the pairs beyond the radius, without a branch
        pairs[count, 0] = pairs[e, 0]
        pairs[count, 1] = pairs[e, 1]
        ratio = value[count] = np.sqrt(value[e]) / radius
        count += ratio < 1
    for e in range(count):
        start[pairs[e, 0] + 2] += 1
        start[pairs[e, 1] + 2] += 1
    for i in range(2, n + 2):
        start[i] += start[i - 1]
    other = np.empty(2 * count, np.int64)
    factor = np.empty(2 * count)
    for e in range(count):
        for side in range(2):
            slot = start[pairs[e, side] + 1]
            other[slot] = pairs[e, 1 - side]
            factor[slot] = value[e]
            start[pairs[e, side] + 1] += 1
    return start, other, factor


@step
def room(niches: Niches, removed: Array, i: int) -> float:
    """1 − D(i), equation (1). A neighbour that is `removed` (1.0) no longer counts."""
    product = 1.0
    for e in range(niches.start[i], niches.start[i + 1]):
        factor = niches.factor[e]
        floor = removed[niches.other[e]]
        product *= factor if factor > floor else floor
    return product


@step
def lowest(score: Array, tie_breaks: Array) -> int:
    """The index of the lowest score. Of equal ones, that with the lowest tie-break.

    No number may be negative: their bits then order them, and loops over integers vectorise.
    """
    first = score.view(np.int64)
    second = tie_breaks.view(np.int64)
    least = lot = index = LAST
    for i in range(len(first)):
        least = min(least, first[i])
    for i in range(len(first)):
        lot = min(lot, second[i] | LAST * (first[i] != least))
    for i in range(len(first)):
        index = min(index, i | LAST * ((first[i] != least) | (second[i] != lot)))
    return index


def _thinned(F: Array, capacity: int, tie_breaks: Array) -> Array:
    """Python joins the kernels, since numba would compile each again within its caller."""
    if len(F) <= capacity:
        return np.ones(len(F), bool)
    return _remove(*find_niches(F), len(F) - capacity, tie_breaks) == 0


@kernel
def _remove(start: Array, other: Array, factor: Array, count: int, tie_breaks: Array) -> Array:
    """Mark `count` points as removed (1.0), each time the one of least room."""
    n = len(tie_breaks)
    niches = Niches(start, other, factor)
    removed = np.empty(n)
    score = np.empty(n)
    for i in range(n):
        removed[i] = 0.0
        score[i] = 1.0
    for e in range(len(other)):
        score[other[e]] *= factor[e]
    for _ in range(count):
        gone = lowest(score, tie_breaks)
        removed[gone] = 1.0
        score[gone] = np.inf
        for e in range(start[gone], start[gone + 1]):
            if not removed[other[e]]:
                score[other[e]] = room(niches, removed, other[e])
    return removed


def least_crowded(F: Array, capacity: int, rng: np.random.Generator) -> Array:
    """The copy of `maintain_archive`."""
    return _thinned(np.asarray(F, float), capacity, rng.random(len(F))).nonzero()[0]
