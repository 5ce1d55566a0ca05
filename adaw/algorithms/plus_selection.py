"""How adaw-plus chooses the designs that it reports from the many that it has seen."""

import numpy as np

from adaw.checks import Array
from adaw.core.compiled import kernel, step
from adaw.core.crowding import thin, unit_columns
from adaw.core.geometry import as_columns, nearest, normalised, squared_distances
from adaw.core.pareto import Solutions, nondominated

TRADE = 0.002  # a gain below this share of the loss in other objectives counts as none
CORNER = 1.1  # the hypervolume's reference point, where the front spans the unit box
VOLUME = 0.4  # the worth of hypervolume, against the mean distance from the front to the choice
TARGETS = 8  # points that stand for the front, for each one chosen
PASSES = 3
NEAR, RIVALS, LAM, PIN, SURPLUS = 5, 1.5, 1.0, 1000, 1.5


def proper(front: Solutions) -> Solutions:
    """The front, less the points that buy a negligible gain with a large loss.

    Such points resist dominance however far they are from converged, and stretch the ranges.
    """
    U = normalised(front.F)
    return front.take(nondominated(U + TRADE * U.sum(axis=1, keepdims=True), front.V, 0, False))


def spread(F: Array, size: int) -> Array:
    """The indices of up to `size` rows: an extreme, then always the farthest from those taken."""
    return _farthest(unit_columns(F), size) if len(F) > size else np.arange(len(F))


@kernel
def _farthest(columns: Array, size: int) -> Array:
    n = columns.shape[1]
    rows, gaps, squared, row = np.empty(size, np.int64), np.empty(n), np.empty(n), 0
    for j in range(n):
        gaps[j], row = np.inf, j if columns[0, j] < columns[0, row] else row
    for i in range(size):
        rows[i], gaps[row], widest = row, -1.0, -1.0
        squared_distances(columns, columns[:, row], 0, squared)
        for j in range(n):
            gaps[j] = min(gaps[j], squared[j])
        for j in range(n):
            if gaps[j] > widest:
                row, widest = j, gaps[j]
    return rows


def choose(F: Array, size: int, rng: np.random.Generator) -> Array:
    """The indices of `size` rows that lie near all of the front F and dominate much volume.

    Distance alone would draw the choice in from the boundary, and ignore convergence.
    """
    if len(F) <= size:
        return np.arange(len(F))
    order = np.argsort(F[:, -1], kind="stable")
    U = normalised(F[order])
    targets = spread(U, min(TARGETS * size, len(U) - 1))
    rows = np.sort(targets[: int(SURPLUS * size)])
    rows = rows[thin(U[rows], size, rng.random(len(rows)))]
    ends = rows[np.append(U[rows].argmin(axis=0), U[rows].argmax(axis=0))][:PIN]
    if U.shape[1] == 2:
        U = np.column_stack([U, np.full(len(U), CORNER - 1)])
    for _ in range(PASSES):
        _exchange(U, as_columns(U), as_columns(U[targets]), rows, np.setdiff1d(rows, ends), VOLUME, RIVALS, NEAR, LAM)
    return order[rows]


@kernel
def _exchange(U: Array, columns: Array, targets: Array, rows: Array, movable: Array, VOLUME, RIVALS, NEAR, LAM) -> None:
    """Exchange each movable one of the ascending `rows` for the best point in its vicinity."""
    size, (m, count) = len(rows), targets.shape
    rivals = np.empty(min(len(U), int(RIVALS * len(U) / size) + 1), np.int64)
    near = np.empty(min(count, NEAR * count // size), np.int64)
    local, gaps, squared = np.empty((m, len(near))), np.empty(len(near)), np.empty(len(near))
    others, stairs = np.empty((size - 1, m)), np.empty((2, size + 2))
    for leaving in movable:
        nearest(columns, len(U), U[leaving], rivals)
        nearest(targets, count, U[leaving], near)
        for t in range(len(near)):
            gaps[t] = np.inf  # squared, from the target to the nearest of the others
            for k in range(m):
                local[k, t] = targets[k, near[t]]
        for i in range(size - 1):
            rows[i] = rows[i + (rows[i] >= leaving)]
            for k in range(m):
                others[i, k] = U[rows[i], k]
            shortfalls(local, others[i], LAM, squared)
            for t in range(len(near)):
                gaps[t] = min(gaps[t], squared[t])
        best, most = leaving, 0.0
        for rival in rivals:
            shortfalls(local, U[rival], LAM, squared)
            worth = VOLUME * count * contribution(U[rival], others, stairs[0], stairs[1]) if m == 3 else 0.0
            for t in range(len(near)):
                worth += np.sqrt(gaps[t]) - np.sqrt(min(gaps[t], squared[t]))
            if worth > most:
                best, most = rival, worth
        i = size - 1
        while i > 0 and rows[i - 1] > best:
            rows[i] = rows[i - 1]
            i -= 1
        rows[i] = best


@step
def shortfalls(columns, p, lam, out):
    for j in range(len(out)):
        out[j] = 0.0
    for k in range(len(p)):
        for j in range(len(out)):
            d = p[k] - columns[k, j]
            out[j] += d * d * (1.0 if d > 0 else lam)


@step
def contribution(p: Array, others: Array, xs: Array, ys: Array) -> float:
    """The volume that p dominates and the others, ascending in the third objective, do not.

    A plane rises through them. In it, the staircase (xs, ys) bounds the area left to p alone.
    """
    xs[0], ys[0], xs[1], ys[1], steps = p[0], CORNER, CORNER, p[1], 2
    area, height, volume = (CORNER - p[0]) * (CORNER - p[1]), p[2], 0.0
    for q in range(len(others)):
        x, y, hidden = max(others[q, 0], p[0]), max(others[q, 1], p[1]), False
        for e in range(steps):
            if xs[e] <= x and ys[e] <= y:
                hidden = True
                break
        if hidden:
            continue
        volume += area * max(others[q, 2] - height, 0.0)
        height, area, kept = max(height, others[q, 2]), 0.0, 0
        for e in range(steps):
            if xs[e] < x or ys[e] < y:
                xs[kept], ys[kept], kept = xs[e], ys[e], kept + 1
        if kept == 0:
            break
        steps = kept + 1
        while kept > 0 and xs[kept - 1] > x:
            xs[kept], ys[kept], kept = xs[kept - 1], ys[kept - 1], kept - 1
        xs[kept], ys[kept] = x, y
        for e in range(steps - 1):
            area += (xs[e + 1] - xs[e]) * (ys[e] - p[1])
    return volume + area * (CORNER - height)
