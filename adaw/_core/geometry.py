"""Distances, angles and order statistics.

Kernels take a point set as `columns`, with a coordinate a row, so that inner loops vectorise.
"""

from typing import Any

import numpy as np

from adaw._core.checks import Array
from adaw._core.compiled import kernel, step


def as_columns(points: Array) -> Array:
    """The points with a coordinate a row, as the kernels take them."""
    return points.T.copy()


def spans(points: Array) -> Array:
    """Each coordinate's range, or 1 where it is constant, so that it can divide."""
    span = np.ptp(points, axis=0)
    return np.where(span > 0, span, 1.0)


def normalised(points: Array, by: Array | None = None) -> Array:
    """The points, scaled so that `by` (by default, themselves) spans the unit box."""
    if by is None:
        by = points
    return (points - by.min(axis=0)) / spans(by)


def unit(vectors: Array) -> Array:
    """Each row at length 1. Zero rows stay zero."""
    length = np.sqrt(np.square(vectors).sum(axis=1, keepdims=True))
    return vectors / np.where(length > 0, length, 1.0)


@step
def squared_distances(columns: Array, point: Array, out: Array) -> None:
    """Fill `out` with the squared distances from `point` to the first len(out) points."""
    for j in range(len(out)):
        out[j] = 0.0
    for k in range(len(point)):
        value = point[k]
        column = columns[k]
        for j in range(len(out)):
            gap = column[j] - value
            out[j] += gap * gap


@step
def insert(best: Array, value: Any) -> None:
    """Keep `best` as the smallest values seen, ascending, without a branch to mispredict."""
    for j in range(len(best)):
        held = best[j]
        best[j] = min(held, value)
        value = max(held, value)


@step
def smallest(values: Array, out: Array) -> None:
    """Fill the short array `out` with the smallest values, ascending; infinity where they end."""
    for j in range(len(out)):
        out[j] = np.inf
    for value in values:
        if value < out[-1]:
            insert(out, value)


@step
def two_least(values: Array) -> tuple[int, int]:
    """The indices of the least value and of the next. Of equal values the earlier comes first."""
    first = 0
    second = 0
    least = np.inf
    next_least = np.inf
    for j in range(len(values)):
        if values[j] < next_least:
            second = j
            next_least = values[j]
            if next_least < least:
                first, second = second, first
                least, next_least = next_least, least
    return first, second


@step
def _partition(values: Array, low: int, high: int, pivot: float) -> int:
    """Move the values below the pivot to the front, without a branch to mispredict."""
    for i in range(low, high):
        value = values[i]
        values[i] = values[low]
        values[low] = value
        low += value < pivot
    return low


@step
def select(values: Array, k: int) -> float:
    """The value that sorting would put at index k, by quickselect. Reorders `values`."""
    low = 0
    high = len(values)
    while True:
        pivot = values[(low + high) // 2]
        below = _partition(values, low, high, pivot)
        if k < below:
            high = below
            continue
        low = _partition(values, below, high, np.nextafter(pivot, np.inf))  # those equal to it
        if k < low or low == below:
            return pivot


@kernel
def nearest(columns: Array, count: int, point: Array, out: Array) -> None:
    """Fill `out` with the indices of the points nearest `point`, among the first `count`.

    Indices ascend, and the earlier of equally distant points is taken.
    """
    distance = np.empty(count)
    shuffled = np.empty(count)
    squared_distances(columns, point, distance)
    for j in range(count):
        shuffled[j] = distance[j]
    reach = select(shuffled, len(out) - 1)
    spare = len(out)
    found = 0
    for j in range(count):
        spare -= distance[j] < reach
    for j in range(count):
        if distance[j] < reach or (distance[j] == reach and spare > 0):
            spare -= distance[j] == reach
            out[found] = j
            found += 1


@kernel
def _farthest(columns: Array, count: int, first: Array) -> Array:
    n = columns.shape[1]
    rows = np.empty(count, np.int64)
    squared = np.empty(n)
    gaps = np.empty(n)  # from each point to the nearest one taken
    for j in range(n):
        gaps[j] = np.inf
    row = 0
    for i in range(count):
        if i < len(first):
            row = first[i]
        rows[i] = row
        gaps[row] = -1.0
        squared_distances(columns, columns[:, row], squared)
        for j in range(n):
            gaps[j] = min(gaps[j], squared[j])
        if i + 1 >= len(first):
            widest = -1.0
            for j in range(n):
                if gaps[j] > widest:
                    row = j
                    widest = gaps[j]
    return rows


def farthest_first(points: Array, count: int, first: int | Array | None = None) -> Array:
    """Indices of up to `count` well-spread points, each the farthest from those before it.

    They begin with the index or indices `first`: by default, that of the least first coordinate.
    """
    if first is None:
        first = int(points[:, 0].argmin())
    first = np.array(first, np.int64, ndmin=1)
    return _farthest(as_columns(points), min(count, len(points)), first)


@kernel
def closest_rays(columns: Array, rays: Array, same: bool) -> Array:
    """For each point, the index of the nearest line through 0 along one of the unit `rays`.

    With `same`, the points are the rays, and none counts as its own nearest.
    """
    m, n = columns.shape
    closest = np.empty(n, np.int64)
    best = np.empty(n)
    dot = np.empty(n)
    for j in range(n):
        closest[j] = 0
        best[j] = -1.0
    for r in range(len(rays)):
        for j in range(n):
            dot[j] = 0.0
        for k in range(m):
            value = rays[r, k]
            column = columns[k]
            for j in range(n):
                dot[j] += value * column[j]
        if same:
            dot[r] = np.nan
        for j in range(n):
            nearer = abs(dot[j]) > best[j]  # without a branch, the loop vectorises
            closest[j] = r if nearer else closest[j]
            best[j] = abs(dot[j]) if nearer else best[j]
    return closest


def attach(points: Array, rays: Array, *, same: bool = False) -> tuple[Array, Array]:
    """Each point's closest ray, and its perpendicular distance from it."""
    rays = unit(rays)
    closest = closest_rays(as_columns(points), rays, same)
    ray = rays.take(closest, 0)
    along = (points * ray).sum(axis=1, keepdims=True)
    return closest, np.sqrt(np.square(points - along * ray).sum(axis=1))


@kernel
def extreme_points(translated: Array) -> Array:
    """For each axis, the row that minimises the achievement function along it."""
    n, m = translated.shape
    extreme = np.empty(m, np.int64)
    for axis in range(m):
        least = np.inf
        extreme[axis] = 0
        for i in range(n):
            value = -np.inf
            for k in range(m):
                scale = 1.0 if k == axis else 1e6
                value = max(value, translated[i, k] * scale)
            if value < least:
                least = value
                extreme[axis] = i
    return extreme
