"""Sets of solutions and dominance among them. Objectives are minimised; feasibility comes first."""

from typing import NamedTuple

import numpy as np

from adaw.checks import Array
from adaw.core.compiled import kernel


class Solutions(NamedTuple):
    """Designs X, objectives F and total constraint violations V (0 is feasible), a row each."""

    X: Array
    F: Array
    V: Array

    @property
    def size(self) -> int:
        return len(self.V)

    def take(self, rows: Array) -> "Solutions":
        """A copy of the rows named by indices or by a mask."""
        rows = rows.nonzero()[0] if rows.dtype == bool else rows
        return Solutions(self.X.take(rows, 0), self.F.take(rows, 0), self.V.take(rows))

    def join(self, other: "Solutions") -> "Solutions":
        """These rows, then the other's."""
        return Solutions(*map(np.concatenate, zip(self, other)))

    def front(self, *, settled: int = 0, repeats: bool = False) -> "Solutions":
        """The non-dominated rows; see `nondominated`."""
        return self.take(nondominated(self.F, self.V, settled, repeats))


@kernel
def nondominated(F: Array, V: Array, settled: int, repeats: bool) -> Array:
    """Mask of the rows that have the least violation and that no such row dominates.

    The first `settled` rows are known not to dominate each other, as in an archive, and are not
    compared again. Of equal rows only the first is kept, unless `repeats`.
    """
    n, m = F.shape
    keep = np.empty(n, np.bool_)
    columns = np.empty((m, n))  # an objective a row, so that the comparisons vectorise
    least = np.inf
    for i in range(n):
        least = min(least, V[i])
        for k in range(m):
            columns[k, i] = F[i, k]
    for i in range(n):
        keep[i] = V[i] == least
    better, worse = np.empty(n, np.bool_), np.empty(n, np.bool_)
    for i in range(settled, n):
        if not keep[i]:
            continue
        for j in range(i):
            better[j] = worse[j] = False
        for k in range(m):
            f, column = F[i, k], columns[k]
            for j in range(i):
                better[j] |= f < column[j]
                worse[j] |= f > column[j]
        beaten = False
        for j in range(i):
            beaten |= keep[j] & (not better[j]) & (worse[j] | (not repeats))
        if beaten:
            keep[i] = False
        else:
            for j in range(i):
                keep[j] &= worse[j] | (not better[j])
    return keep
