"""What a search that models its problem may read of a run: `Task.log`."""

from typing import NamedTuple

import numpy as np

from adaw._core.checks import Array, Fields
from adaw._core.pareto import Solutions
from adaw.problems._answers import Answer, AnswerReader


class Evaluated(NamedTuple):
    """Evaluations, a row each. A failure is NaN beyond X, and so is a g that is not known."""

    X: Array
    F: Array
    V: Array
    G: Array

    def successes(self) -> Solutions:
        """The rows that did not fail."""
        return Solutions(self.X, self.F, self.V).take(~np.isnan(self.V))


class Log:
    """All evaluations so far, earlier ones too, and the pending designs. The driver fills it."""

    def __init__(self, reader: AnswerReader) -> None:
        self._reader = reader
        self.rows: list[tuple[Array, Answer]] = []
        self.pending: list[Array] = []
        self.only_reading = False  # whether stored designs will replace all that is bred
        self.notes: Fields = {}  # what a search needs then, and could only find out by modelling

    def evaluated(self) -> Evaluated:
        """The rows as arrays."""
        designs, answers = zip(*self.rows)
        return Evaluated(np.array(designs), *self._reader.columns(answers))
