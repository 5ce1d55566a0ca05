"""The record of a run: every evaluation, in the order in which it finished."""

import math
import warnings
from typing import Any, NamedTuple

import moocore
import numpy as np

from adaw._core.checks import MAX_CELLS, Array
from adaw._core.pareto import Solutions


class Trials(NamedTuple):
    """Evaluations, a row each. Earlier ones, given as `prior`, have negative numbers.

    Objectives are minimised. A failure has NaN for F, G and V, and its cause under its number.
    """

    number: Array
    X: Array
    F: Array
    G: Array
    V: Array
    seconds: Array
    causes: dict[int, str]

    def take(self, rows: Any) -> "Trials":
        """The rows named by indices, a mask or a slice."""
        return Trials._make((*(column[rows] for column in self[:-1]), self.causes))

    def successes(self) -> Solutions:
        """The rows that did not fail."""
        return Solutions(self.X, self.F, self.V).take(~np.isnan(self.V))

    def front_rows(self) -> Array:
        """The rows that are least violating, and that no such row dominates."""
        rows = np.flatnonzero(self.V == np.nanmin(self.V, initial=np.inf))
        if not len(rows):
            return rows
        return rows[moocore.is_nondominated(self.F[rows], keep_weakly=True)]


class Record:
    """Holds up to MAX_CELLS numbers. A row never changes, so a result can share the arrays."""

    def __init__(self, n_var: int, n_constraints: int) -> None:
        self.count = 0
        self.dropped = 0
        number = np.empty(0, int)
        X = np.empty((0, n_var))
        G = np.empty((0, n_constraints))
        self._all = Trials(number, X, np.empty((0, 0)), G, np.empty(0), np.empty(0), {})

    @property
    def trials(self) -> Trials:
        """The rows so far."""
        return self._all.take(slice(self.count))

    def add(self, new: Trials, expected: int) -> None:
        """Append rows. Room is made for `expected` in all, and takes memory only once used."""
        stop = self.count + len(new.number)
        n_obj = new.F.shape[1]
        if stop > len(self._all.number) or n_obj != self._all.F.shape[1]:
            most = max(4, MAX_CELLS // (new.X.shape[1] + n_obj + new.G.shape[1] + 3))
            kept = self.trials
            if stop > most:
                kept = self._thinned(most // 4)
            needed = len(kept.number) + len(new.number)
            self._reserve(kept, max(min(expected, most), needed), n_obj)
        rows = slice(self.count, self.count + len(new.number))
        for column, values in zip(self._all[:-1], new):
            column[rows] = values
        self._all.causes.update(new.causes)
        self.count = rows.stop

    def replace(self, new: Trials) -> None:
        """Put these rows in the place of those with the same numbers."""
        old = self.trials
        kept = old.take(~np.isin(old.number, new.number))
        causes = {n: cause for n, cause in old.causes.items() if n not in new.number}
        self._reserve(kept._replace(causes=causes), len(self._all.number), new.F.shape[1])
        self.add(new, self.count)

    def _reserve(self, kept: Trials, rows: int, n_obj: int) -> None:
        self.count = len(kept.number)
        if kept.F.shape[1] != n_obj:  # it has only just been learnt, so these all failed
            kept = kept._replace(F=np.full((self.count, n_obj), np.nan))
        columns = [np.empty((rows, *column.shape[1:]), column.dtype) for column in kept[:-1]]
        for column, values in zip(columns, kept):
            column[: self.count] = values
        self._all = Trials._make((*columns, kept.causes))

    def _thinned(self, quarter: int) -> Trials:
        """The latest quarter of a full record, and its front, or an even sample of half as many."""
        if not self.dropped:
            warnings.warn(
                f"The record is full at {self.count:,} trials. From now on it keeps the front and "
                "the latest. A checkpoint holds them all.",
                stacklevel=2,
            )
        front = self.trials.front_rows()
        stride = math.ceil(len(front) / (2 * quarter))
        front = front[:: stride or 1]
        kept = self.trials.take(np.union1d(front, np.arange(self.count)[-quarter:]))
        self.dropped += self.count - len(kept.number)
        numbers = set(kept.number.tolist())
        return kept._replace(causes={n: c for n, c in kept.causes.items() if n in numbers})
