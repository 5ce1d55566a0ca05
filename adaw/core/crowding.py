"""The crowding degree of Section 3.2, and the thinning of a set by it.

A solution's degree is D(p) = 1 − ∏ min(d(p, q)/r, 1), equations (1) and (2). We work with the
product, its `room`, which keeps the digits that 1 − ∏ would lose. Only pairs closer than r
matter, so the pairs are kept as sparse lists: time is O(mn²) and memory usually O(mn).
"""

from typing import NamedTuple

import numpy as np

from adaw.checks import Array
from adaw.core.compiled import kernel, step
from adaw.core.geometry import select, smallest, squared_distances

SAMPLE = 16  # points whose neighbours are measured to guess the radius


class Niches(NamedTuple):
    """Point i lies at distance[e] from point other[e], for start[i] <= e < start[i + 1]."""

    start: Array
    other: Array
    distance: Array


@kernel
def unit_columns(F: Array) -> Array:
    """The objectives as columns, each normalised by its minimum and maximum in the set."""
    n, m = F.shape
    columns = np.empty((m, n))
    for k in range(m):
        low = high = F[0, k]
        for i in range(n):
            low, high = min(low, F[i, k]), max(high, F[i, k])
        for i in range(n):
            columns[k, i] = (F[i, k] - low) / (high - low if high > low else 1.0)
    return columns


@kernel
def close_pairs(columns: Array, reach: float) -> Niches:
    """Every point's neighbours within the squared distance `reach`, in ascending order."""
    n = columns.shape[1]
    start, row = np.empty(n + 2, np.int64), np.empty(n)
    capacity, count = 0, 16 * n
    while count > capacity:  # a second pass only if the pairs did not fit
        capacity, count = count, 0
        pairs, squared = np.empty((capacity, 2), np.int64), np.empty(capacity)
        for i in range(n):
            later = row[: n - i - 1]
            squared_distances(columns, columns[:, i], i + 1, later)
            for j in range(len(later)):
                if later[j] <= reach:
                    if count < capacity:
                        pairs[count, 0], pairs[count, 1], squared[count] = i, i + 1 + j, later[j]
                    count += 1
    # A counting sort files each pair under both of its points.
    for i in range(n + 2):
        start[i] = 0
    for e in range(count):
        start[pairs[e, 0] + 2] += 1
        start[pairs[e, 1] + 2] += 1
    for i in range(2, n + 2):
        start[i] += start[i - 1]
    other, distance = np.empty(2 * count, np.int64), np.empty(2 * count)
    for e in range(count):
        for side in range(2):
            slot = start[pairs[e, side] + 1]
            other[slot], distance[slot] = pairs[e, 1 - side], np.sqrt(squared[e])
            start[pairs[e, side] + 1] += 1
    return Niches(start, other, distance)


@kernel
def find_niches(F: Array) -> tuple[Niches, float]:
    """The close pairs and the radius r: the median distance to the m-th nearest neighbour.

    A sample suggests how far to look. If that hides the median, every point is measured instead,
    so the radius is exact either way.
    """
    columns, n = unit_columns(F), len(F)
    k = min(F.shape[1], n - 1)
    row, kth, best = np.empty(n), np.empty(n), np.empty(k + 1)
    sample = min(SAMPLE, n)
    while True:
        for s in range(sample):
            squared_distances(columns, columns[:, s * n // sample], 0, row)
            smallest(row, best)  # the point itself comes first
            kth[s] = best[k]
        niches = close_pairs(columns, select(kth[:sample], 3 * sample // 4))
        for i in range(n):
            smallest(niches.distance[niches.start[i] : niches.start[i + 1]], best[:k])
            kth[i] = best[k - 1]
        radius = 0.5 * (select(kth, (n - 1) // 2) + select(kth, n // 2))
        if radius < np.inf or sample == n:
            return niches, radius
        sample = n


@step
def room(niches: Niches, radius: float, alive: Array, i: int) -> float:
    """1 − D(i), counting the living neighbours only."""
    product = 1.0
    for e in range(niches.start[i], niches.start[i + 1]):
        if alive[niches.other[e]] and niches.distance[e] < radius:
            product *= niches.distance[e] / radius
    return product


@step
def lowest(score: Array, lots: Array) -> int:
    """The index of the lowest score. The lowest lot settles a tie."""
    best, least = 0, np.inf
    for i in range(len(score)):
        if score[i] <= least and (score[i] < least or lots[i] < lots[best]):
            best, least = i, score[i]
    return best


@kernel
def thin(F: Array, capacity: int, lots: Array) -> Array:
    """Mask of the rows left after removing the most crowded, one by one, down to `capacity`.

    Normalisation and radius are fixed at the start; the degrees follow every removal.
    """
    n = len(F)
    alive, score = np.empty(n, np.bool_), np.empty(n)
    for i in range(n):
        alive[i] = True
    if n <= capacity:
        return alive
    niches, radius = find_niches(F)
    for i in range(n):
        score[i] = room(niches, radius, alive, i)
    for _ in range(n - capacity):
        gone = lowest(score, lots)
        alive[gone], score[gone] = False, np.inf
        for e in range(niches.start[gone], niches.start[gone + 1]):
            i = niches.other[e]
            if alive[i] and niches.distance[e] < radius:
                score[i] = room(niches, radius, alive, i)
    return alive
