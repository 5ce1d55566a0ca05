"""Sets of solutions and dominance among them. Objectives are minimised; feasibility comes first."""

from typing import Any, NamedTuple

import numpy as np

from adaw._core.checks import Array
from adaw._core.compiled import kernel
from adaw._core.tiles import LANES, compare, tiled


class Solutions(NamedTuple):
    """A set of solutions, a row each.

    Attributes
    ----------
    X : ndarray, shape (k, n)
        The designs.
    F : ndarray, shape (k, m)
        Their objectives.
    V : ndarray, shape (k,)
        Their total constraint violations; 0 is feasible.
    """

    X: Array
    F: Array
    V: Array

    @property
    def size(self) -> int:
        """The number of solutions."""
        return len(self.V)

    def take(self, rows: Any) -> "Solutions":
        """A copy of the rows named by indices or by a mask."""
        rows = np.asarray(rows)
        if rows.dtype == bool or not rows.size:
            rows = rows.nonzero()[0]
        return Solutions(self.X.take(rows, 0), self.F.take(rows, 0), self.V.take(rows))

    def join(self, *others: "Solutions") -> "Solutions":
        """These rows, then the others'."""
        return Solutions._make(map(np.concatenate, zip(self, *others)))

    def front(self, *, settled: int = 0, repeats: bool = False) -> "Solutions":
        """The non-dominated rows; see `nondominated`."""
        return self.take(nondominated(self.F, self.V, settled, repeats))


def gather(rows: list[tuple[Array, Any, float]]) -> Solutions:
    """Rows of (x, f, violation) as arrays."""
    return Solutions._make(map(np.array, zip(*rows)))


@kernel
def nondominated(F: Array, V: Array, settled: int, repeats: bool) -> Array:
    """Mask of the rows that have the least violation and that no such row dominates.

    The first `settled` rows are known not to dominate each other, as in an archive, and are not
    compared again. Of equal rows only the first is kept, unless `repeats`.
    """
    tiles = tiled(F)
    least = np.inf
    kept = np.empty(len(tiles), np.int64)  # a bit for each lane
    for t in range(len(tiles)):
        kept[t] = 0
    for violation in V:
        least = min(least, violation)
    for i in range(len(F)):
        beaten = V[i] > least
        earlier_tiles = 0
        if i >= settled and not beaten:
            earlier_tiles = i // LANES + 1
        for t in range(earlier_tiles):
            better, worse = compare(tiles[t], F[i])
            rivals = kept[t] & ~better  # the kept rows than which row i is nowhere better
            if repeats:
                rivals &= worse
            if rivals:
                beaten = True
                break
            kept[t] &= worse | ~better  # no kept row beats another, so none can now beat row i
        kept[i // LANES] |= (not beaten) << i % LANES
    keep = np.empty(len(F), np.bool_)
    for i in range(len(F)):
        keep[i] = kept[i // LANES] >> i % LANES & 1
    return keep
