"""AdaW with another measure of crowding, for data/shifted and data/shifted-ten.

It is an experiment, and no better algorithm. Notebook 7 has the same functions in NumPy.
"""

from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from adaw import parts
from adaw._core.checks import Array
from adaw._core.compiled import kernel
from adaw._core.crowding import unit_box
from adaw.algorithms._own_parts import part
from adaw.algorithms.adaw import AdaW


def trim(F: Array, capacity: int, rng: Generator) -> Array:
    """Remove the solution that is nearest to another by the shifted distance, again and again."""
    return _trimmed(unit_box(F, F), capacity).nonzero()[0]


@kernel
def _trimmed(points: Array, capacity: int) -> Array:
    size, m = points.shape
    columns = points.T.copy()
    squared = np.zeros((size, size))
    nearest = np.empty(size)
    for p in range(size):
        for k in range(m):
            for q in range(size):
                squared[p, q] += max(columns[k, q] - points[p, k], 0.0) ** 2
        squared[p, p] = np.inf
        nearest[p] = squared[p].min()
    is_kept = np.ones(size, np.bool_)
    for _ in range(size - capacity):
        gone = nearest.argmin()
        is_kept[gone] = False
        nearest[gone] = np.inf
        for p in range(size):
            was_nearest = squared[p, gone] == nearest[p]
            squared[p, gone] = np.inf
            if is_kept[p] and was_nearest:
                nearest[p] = squared[p].min()
    return is_kept


def delete(F: Array, W: Array, z: Array, size: int, rng: Generator) -> Array:
    """Section 3.5, with `trim` for its second stage."""
    distinct = len(np.unique(F, axis=0))
    kept = parts.delete_weights(F, W, z, max(size, distinct), rng)
    return kept[trim(F[kept], size, rng)]


@dataclass(frozen=True, kw_only=True)
class ShiftedArchive(AdaW):
    """AdaW with the shifted distance in its archive only."""

    maintain_archive: parts.Part = part(trim)


@dataclass(frozen=True, kw_only=True)
class Shifted(ShiftedArchive):
    """AdaW with the shifted distance in its archive and in its deletion."""

    delete_weights: parts.Part = part(delete)
