"""The record of a run: every evaluation, in the order in which it finished."""

import math
import warnings
from struct import Struct
from typing import Any, NamedTuple

import moocore
import numpy as np

from adaw._core.checks import MAX_CELLS, Array
from adaw._core.pareto import Solutions
from adaw.problems._answers import Answer, AnswerReader, Failure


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
    """Holds up to MAX_CELLS numbers. A row never changes, so a result can share the table."""

    def __init__(self, n_var: int, reader: AnswerReader, expected: int) -> None:
        self._expected = expected  # rows
        self._n_var = n_var
        self._reader = reader
        self._causes: dict[int, str] = {}
        self._is_thinned = False
        self._move(np.empty((0, 0)))

    @property
    def trials(self) -> Trials:
        """The rows so far."""
        rows = self._table[: self._count]
        number, V, seconds = rows[:, :3].T
        X, G, F = np.hsplit(rows[:, 3:], [self._n_var, self._n_var + self._reader.n_constraints])
        return Trials(number.view(np.int64), X, F, G, V, seconds, self._causes)

    def add(self, number: int, design: Array, answer: Answer, seconds: float) -> None:
        """Append a row. A cheap function notices any slower way than to pack its bytes."""
        if self._count == self._room or self._n_obj != self._reader.n_obj:
            self._make_room()
        if isinstance(answer, Failure):
            self._causes[number] = answer.cause
            answer = self._reader.blank
        f, violation, g = answer
        place = self._count * self._row.size
        self._row.pack_into(
            self._bytes, place, number, violation, seconds, design.tobytes(), *g, *f
        )
        self._count += 1

    def replace(self, answers: dict[int, Answer]) -> None:
        """Give some trials other answers. Their rows move to the end."""
        trials = self.trials
        is_replaced = np.isin(trials.number, list(answers))
        self._keep(np.flatnonzero(~is_replaced))
        old = trials.take(is_replaced)
        for number, design, seconds in zip(old.number.tolist(), old.X, old.seconds):
            self.add(number, design, answers[number], seconds)

    def _keep(self, rows: Array) -> None:
        self._move(self._table[rows])
        numbers = set(self.trials.number.tolist())
        self._causes = {n: cause for n, cause in self._causes.items() if n in numbers}

    def _move(self, kept: Array) -> None:
        """Go on in a new table, with these rows. Its room takes memory only once it is used."""
        self._n_obj = self._reader.n_obj
        outputs = self._reader.n_constraints + (self._n_obj or 0)
        self._row = Struct(f"qdd{8 * self._n_var}s{outputs}d")
        width = self._row.size // 8
        self._most = max(4, MAX_CELLS // width)
        self._count = len(kept)
        self._room = min(2 * self._count + self._expected, self._most)
        self._table = np.empty((self._room, width))
        self._bytes = self._table.data
        self._table[: self._count] = np.nan  # F comes last, and has no columns until it is learnt
        self._table[: self._count, : kept.shape[1]] = kept

    def _make_room(self) -> None:
        """If full, keep the latest quarter, and the front or an even sample of half as many."""
        if self._count < self._most:
            self._move(self._table[: self._count])
            return
        if not self._is_thinned:
            self._is_thinned = True
            warnings.warn(
                f"The record is full at {self._count:,} trials. From now on it keeps the front and "
                "the latest. A checkpoint holds them all.",
                stacklevel=2,
            )
        quarter = self._count // 4
        front = self.trials.front_rows()
        stride = math.ceil(len(front) / (2 * quarter)) or 1
        self._keep(np.union1d(front[::stride], np.arange(self._count)[-quarter:]))
