"""MOEA/D-AWA's measure of crowding: the product of the distances to the m nearest others."""

import numpy as np

from adaw._core.checks import Array
from adaw._core.compiled import kernel
from adaw._core.crowding import lowest
from adaw._core.geometry import smallest, squared_distances

LARGEST = 1e200  # a product is cut off here, so that it cannot overflow


@kernel
def vicinity(F: Array, columns: Array, present: Array, i: int) -> tuple[float, float]:
    """The product of i's m smallest distances to others present, and the last of them, squared."""
    row = np.empty(len(F))
    squared_distances(columns, F[i], row)
    for j in range(len(F)):
        if j == i or not present[j]:
            row[j] = np.inf
    best = np.empty(F.shape[1])
    smallest(row, best)
    product = 1.0
    for squared in best:
        if squared < np.inf:
            product = min(product * np.sqrt(squared), LARGEST)
    return product, best[-1]


@kernel
def remove_crowded(F: Array, columns: Array, alive: Array, count: int, tie_breaks: Array) -> None:
    """Clear `alive` for `count` rows, each time the one of least vicinity distance."""
    score = np.empty(len(F))
    reach = np.empty(len(F))
    row = np.empty(len(F))
    for i in range(len(F)):
        score[i], reach[i] = vicinity(F, columns, alive, i)
    for _ in range(count):
        gone = lowest(score, tie_breaks)
        alive[gone] = False
        score[gone] = np.inf
        squared_distances(columns, F[gone], row)
        for i in range(len(F)):
            if alive[i] and row[i] <= reach[i]:
                score[i], reach[i] = vicinity(F, columns, alive, i)


@kernel
def add_sparse(F: Array, columns: Array, taken: Array, count: int, tie_breaks: Array) -> None:
    """Set `taken` for `count` more rows, each time the one of greatest vicinity distance."""
    for _ in range(count):
        best = 0
        widest = -1.0
        for i in range(len(F)):
            if not taken[i]:
                width = vicinity(F, columns, taken, i)[0]
                if width > widest or (width == widest and tie_breaks[i] < tie_breaks[best]):
                    best = i
                    widest = width
        taken[best] = True
