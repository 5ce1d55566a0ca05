"""How adaw-plus chooses the designs that it reports from the many that it has seen."""

from collections.abc import Callable

import numpy as np

from adaw._core.accelerator import overwrite
from adaw._core.checks import Array
from adaw._core.compiled import kernel, step
from adaw._core.geometry import as_columns, farthest_first, insert, nearest, normalised
from adaw._core.pareto import Solutions, nondominated
from adaw.extras._plus.scale import measured, ruler

STORE = 30  # the most children that are kept for the final choice, in populations
MOST_DESIGNS = 7000  # fewer populations are kept beyond this many designs
MOST_VALUES = 2**23  # or this many numbers
TRADE = 2.0  # in `central`, a gain counts only if it exceeds this many times the mean loss
CORNER = 1.1  # the hypervolume's reference point, where the front spans the unit box
VOLUME = 0.5  # the worth of hypervolume, against the mean distance from the front to the choice
TARGETS = 8  # points that stand for the front, for each one chosen
PASSES = 3  # of exchanges
RIVALS = 1.5  # how far a chosen point looks for its successor, in its own shares of the front
NEAR = 5  # and how far for the targets that the exchange affects


class Store:
    """The latest children that the archive did not dominate."""

    def __init__(self, population: Solutions) -> None:
        room = min(MOST_DESIGNS // population.size, MOST_VALUES // population.X.size)
        self.populations = min(STORE, max(1, room))
        self.capacity = self.populations * population.size
        self.parts: list[Solutions] = []

    def add(self, children: Solutions) -> None:
        """Keep these, and drop the oldest beyond the capacity."""
        if children.size:
            self.parts.append(children)
        while sum(part.size for part in self.parts) > self.capacity:
            del self.parts[0]


def select(
    rule: Callable[[Array, int], Array],
    archive: Solutions,
    members: Solutions,
    more: list[Solutions],
) -> Solutions:
    """A population chosen by the rule from the front of all these. Members fill up a small one."""
    front = archive.join(members, *more).front(settled=archive.size)
    return front.take(rule(front.F, members.size)).join(members).take(np.arange(members.size))


def central(front: Solutions) -> Solutions:
    """The front, less the points that buy a small gain with a large loss, in shares of its ranges.

    Ranks are left out, since they make a negligible gain look large.
    """
    U = normalised(front.F)
    mean = sum(U.T) / U.shape[1]
    return front.take(nondominated(U + TRADE * mean[:, None], front.V, 0, False))


def spread(F: Array, size: int) -> Array:
    """The indices of up to `size` rows: an extreme, then always the farthest from those taken."""
    return farthest_first(measured(ruler(F), F), size) if len(F) > size else np.arange(len(F))


def along(U: Array, size: int) -> Array:
    """The ascending indices of `size` rows at even steps along a curve, skipping its breaks."""
    steps = np.linalg.norm(np.diff(U, axis=0), axis=1)
    length = np.append(0, np.minimum(steps, steps.sum() / size).cumsum())
    rank = np.arange(size)
    skipped = length.searchsorted(np.linspace(0, length[-1], size)) - rank
    return np.maximum.accumulate(skipped).clip(max=len(U) - size) + rank  # no row twice


def choose(F: Array, size: int) -> Array:
    """The indices of up to `size` rows that lie near all of the front F and dominate much volume.

    An even spread is improved by exchanges, in which each objective's extremes stay. Distance
    alone would draw the rest in from the boundary, and be blind to convergence. Volume mends
    both. Beyond three objectives it is too dear, and distance counts only shortfalls, as IGD+ does.
    """
    if len(F) <= size:
        return np.arange(len(F))
    order = np.argsort(F[:, -1], kind="stable")
    U = measured(ruler(F), F[order])
    targets = farthest_first(U, TARGETS * size)
    rows = along(U, size) if U.shape[1] == 2 else np.sort(targets[:size])
    ends = rows[np.append(U[rows].argmin(axis=0), U[rows].argmax(axis=0))]
    if U.shape[1] == 2:  # an area is the volume of a slab of height 1
        U = np.column_stack([U, np.full(len(U), CORNER - 1)])
    for _ in range(PASSES):
        _exchange(U, as_columns(U), as_columns(U[targets]), rows, np.setdiff1d(rows, ends))
    return order[rows]


@kernel
def _exchange(U: Array, columns: Array, targets: Array, rows: Array, movable: Array) -> None:
    """Exchange each movable one of the ascending `rows` for the best point in its vicinity."""
    size = len(rows)
    m, count = targets.shape
    rivals = np.empty(min(len(U), int(RIVALS * len(U) / size) + 1), np.int64)
    near = np.empty(min(count, NEAR * count // size), np.int64)
    local = np.empty((m, len(near)))
    gaps = np.empty(len(near))
    squared = np.empty(len(near))
    others = np.empty((size - 1, m))
    xs = np.empty(size + 2)
    ys = np.empty(size + 2)
    for leaving in movable:
        nearest(columns, len(U), U[leaving], rivals)
        nearest(targets, count, U[leaving], near)
        for t in range(len(near)):
            gaps[t] = np.inf  # squared, from the target to the nearest of the others
            for k in range(m):
                local[k, t] = targets[k, near[t]]
        for i in range(size - 1):
            rows[i] = rows[i + (rows[i] >= leaving)]
            overwrite(others[i], U[rows[i]])
            squared_gaps(local, others[i], squared)
            for t in range(len(near)):
                gaps[t] = min(gaps[t], squared[t])
        best = leaving
        most = 0.0  # one of the others is worth nothing, so none is taken twice
        for rival in rivals:
            squared_gaps(local, U[rival], squared)
            worth = VOLUME * count * contribution(U[rival], others, xs, ys) if m == 3 else 0.0
            for t in range(len(near)):
                worth += np.sqrt(gaps[t]) - np.sqrt(min(gaps[t], squared[t]))
            if worth > most:
                best = rival
                most = worth
        rows[-1] = len(U)  # beyond every row, so it gives way
        insert(rows, best)


@step
def squared_gaps(columns: Array, p: Array, out: Array) -> None:
    """Squared distances to p: beyond three objectives, only in those where p is worse."""
    floor = 0.0 if len(p) > 3 else -np.inf
    out[:] = 0.0
    for k, value in enumerate(p):
        column = columns[k]
        for j in range(len(out)):
            gap = max(value - column[j], floor)
            out[j] += gap * gap


@step
def contribution(p: Array, others: Array, xs: Array, ys: Array) -> float:
    """The volume that p dominates and the others, ascending in the third objective, do not.

    A plane rises through them. In it, the staircase (xs, ys) bounds the area left to p alone.
    """
    xs[0] = p[0]
    ys[0] = CORNER
    xs[1] = CORNER
    ys[1] = p[1]
    steps = 2
    area = (CORNER - p[0]) * (CORNER - p[1])
    height = p[2]
    volume = 0.0
    for q in others:
        x = max(q[0], p[0])
        y = max(q[1], p[1])
        hidden = False
        for e in range(steps):
            if xs[e] <= x and ys[e] <= y:
                hidden = True
                break
        if hidden:
            continue
        volume += area * max(q[2] - height, 0.0)
        height = max(height, q[2])
        area = 0.0
        kept = 0
        for e in range(steps):
            if xs[e] < x or ys[e] < y:
                xs[kept] = xs[e]
                ys[kept] = ys[e]
                kept += 1
        if kept == 0:
            break
        steps = kept + 1
        while kept > 0 and xs[kept - 1] > x:
            xs[kept] = xs[kept - 1]
            ys[kept] = ys[kept - 1]
            kept -= 1
        xs[kept] = x
        ys[kept] = y
        for e in range(steps - 1):
            area += (xs[e + 1] - xs[e]) * (ys[e] - p[1])
    return volume + area * (CORNER - height)
